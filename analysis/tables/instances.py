"""The tables with one row per instance."""

import math
import posixpath
from typing import Any

import pandas as pd

from analysis.columns import PLANS
from analysis.study import Study
from analysis.tables.model import Cell, Column, ShownTable, names
from analysis.wording import ABSENT, fixed, listing, span

_PLAN_SHOWN = 20
_NOT_RUN = Cell(ABSENT, style="unsolved")
_LIMITS = {"time_limit": "TL", "memory_limit": "ML", "stopped": "stopped"}
_ERRORS = {"error": "error", "cut_error": "cut error", "refuted": "refuted"}
_PROOFS = {"infeasible": "i", "unbounded": "u"}

# Unsolved cells sort after every time, by their gap, and errors after those.
_LIMIT_KEY = 1e12
_LARGEST_GAP = 1e3
_ERROR_KEY = 2e12

_LEGEND = {
    "time_limit": "TL is a time limit, with the remaining gap where known.",
    "memory_limit": "ML is a memory limit.",
    "infeasible": "A raised i marks a proof of infeasibility.",
    "unbounded": "A raised u marks a proof of unboundedness.",
}


def instances_table(study: Study) -> ShownTable:
    fastest = study.grid("time_s").min(axis="columns").to_dict()
    cells = {
        row.Index: _cell(row, row.time_s == fastest[row.Index[0]] and len(study.configs) > 1)
        for row in study.cells.itertuples()
    }
    folder = _shared_folder(study.problems)
    labels = [
        Cell(name.removeprefix(folder), mark=("†" if solved else "") + ("‡" if trivial else ""))
        for name, solved, trivial in zip(
            study.problems, study.solved_by_all, study.trivial, strict=True
        )
    ]
    columns = [Column("Instance", labels, is_text=True)]
    for config in study.configs:
        own = [cells.get((problem, config), _NOT_RUN) for problem in study.problems]
        columns.append(Column(study.configurations[config].shown, own))
    caption = _caption(study) + (f" All are in {folder}." if folder else "")
    return ShownTable("per_instance", "Each instance", caption, columns, wraps=True)


def plans_table(plans: pd.DataFrame) -> ShownTable | None:
    if plans.empty:
        return None
    objectives = [Cell(f"{value:.8g}", value) for value in plans["objective"]]
    columns = [
        names("Instance", plans["instance"]),
        Column("Objective", objectives),
        names("Optimal", plans["proven"].map({True: "yes", False: "not proven"})),
        *(
            names(heading, [listing(plan.split(", "), _PLAN_SHOWN) for plan in plans[name]])
            for name, heading in PLANS.items()
            if (plans[name] != "").any()
        ),
        names("Found by", plans["config"]),
    ]
    caption = (
        "The best solution that any run found. best_plans.csv names the run, whose record has "
        "the rest of it."
    )
    return ShownTable("best_plans", "Best plans", caption, columns)


def _shared_folder(paths: list[str]) -> str:
    folder, slash, _ = posixpath.commonprefix(paths).partition(" ")[0].rpartition("/")
    return folder + slash


def _cell(row: Any, is_fastest: bool) -> Cell:
    if row.solved:
        seeds = span(row.min_time_s, row.max_time_s) if row.runs > 1 else ""
        style = "best" if is_fastest else ""
        return Cell(fixed(row.time_s), row.time_s, _PROOFS.get(row.status, ""), style, seeds)
    if row.status == "missing":
        partly = Cell(f"{row.recorded_runs}/{row.runs} run", style="unsolved")
        return partly if row.recorded_runs else _NOT_RUN
    seeds = f" {row.solved_runs}/{row.runs}" if row.solved_runs else ""
    if row.status in _ERRORS:
        return Cell(_ERRORS[row.status] + seeds, _ERROR_KEY, style="failed")
    gap = f" ({fixed(100 * row.final_gap, 1, '%')})" if math.isfinite(row.final_gap) else ""
    key = _LIMIT_KEY + min(row.final_gap, _LARGEST_GAP)
    return Cell(_LIMITS[row.status] + gap + seeds, key, style="unsolved")


def _caption(study: Study) -> str:
    statuses = set(study.cells["status"])
    sentences = ["Seconds to solve, with the fastest in bold. † marks an instance solved by all."]
    if study.trivial.any():
        sentences.append(f"‡ marks one that all solved within {study.options.min_time:g} s.")
    sentences += [sentence for status, sentence in _LEGEND.items() if status in statuses]
    if "missing" in statuses or study.grid("status").isna().any(axis=None):
        sentences.append("A dash is a run not made.")
    if study.has_seeds:
        sentences.append(
            "Brackets hold the fastest and the slowest seed. An unsolved entry shows its worst "
            "seed, and how many seeds were solved if any were."
        )
    return " ".join(sentences)
