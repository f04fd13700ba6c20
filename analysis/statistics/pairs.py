"""Compares chosen pairs, each on the instances that its own two sides share.

The pairs are those of the user's questions, or else each configuration with its baseline. Other
configurations have no effect on a pair: neither their instances nor their time limits.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.columns import SOLVED
from analysis.means import Floats, from_log, to_log
from analysis.questions import REFERENCE
from analysis.statistics.comparisons import paired_test, retest_over_seeds, with_verdicts
from analysis.statistics.inference import ratio_interval
from analysis.study import Pair, Study

BASELINE_QUESTION = "How does each configuration compare with its baseline?"

COLUMNS = [
    *("question", "config", "versus", "n_instances", "ratio", "ratio_low", "ratio_high", "verdict"),
    *("measure", "n_planned", "n_run", "solved", "solved_versus", "p_log", "p_log_holm"),
    *("n_pair", "ratio_pair", "iterations_ratio", "n_cut_off"),
]


class Side(NamedTuple):
    """One side of a pair. The arrays have an entry per problem, but the last two one per run."""

    planned: NDArray[np.bool_]
    recorded: NDArray[np.bool_]
    """Whether all its runs of the problem have a result."""
    solved: NDArray[np.bool_]
    cut_off: NDArray[np.bool_]
    """Whether it is solved within its own time limit, but not within the other side's."""
    values: Floats
    """The measure, averaged over seeds, and NaN where there is none."""
    iterations: Floats
    of_runs: Floats
    """The measure in each single run."""
    positions: NDArray[np.int_]
    """The index of each run's problem."""


def chosen_pairs(study: Study) -> list[Pair]:
    return study.declared or [Pair(BASELINE_QUESTION, *pair) for pair in study.to_baselines]


def pair_sides(study: Study, pairs: list[Pair]) -> list[tuple[Side, Side]]:
    """The results of both sides of each pair, cut off at the shorter of their time limits."""
    problems = pd.Index(study.problems)
    limits = study.runs.groupby("problem")[["cutoff_s", "limit_s"]].first().reindex(problems)
    names = dict.fromkeys(name for pair in pairs for name in (pair.config, pair.versus))
    runs = _runs_by_name(study, list(names))
    sides = []
    for pair in pairs:
        both = [runs[pair.config], runs[pair.versus]]
        if pair.problems is not None:
            both = [own[own["problem"].isin(pair.problems)] for own in both]
        cutoffs = np.full(len(problems), np.nan)
        for own in both:
            np.fmin.at(cutoffs, own["position"].to_numpy(), own["time_limit"].to_numpy())
        cutoffs = np.where(np.isnan(cutoffs), limits["cutoff_s"], cutoffs)
        charges = study.options.penalty * np.where(np.isnan(cutoffs), limits["limit_s"], cutoffs)
        first, second = (_side(study, own, cutoffs, charges) for own in both)
        sides.append((first, second))
    return sides


def _runs_by_name(study: Study, names: list[str]) -> dict[str, pd.DataFrame]:
    """The runs of each side, with `position`, the index of their problem in the study."""
    columns = ["problem", "status", "finished", "time_s", "time_limit", "measure", "iterations"]
    by_config, runs = study.runs[columns].groupby(study.runs["config"]), {}
    problems = pd.Index(study.problems)
    for name in names:
        if name in study.configurations:
            own = by_config.get_group(name)
        else:
            # A reference uses another method, whose iterations are not comparable.
            own = study.references
            own = own if name == REFERENCE else own[own["config"] == name]
            own = own.assign(finished=own["status"].isin(SOLVED), iterations=np.nan)[columns]
        own = own.assign(position=problems.get_indexer(own["problem"]))
        runs[name] = own[own["position"] >= 0]
    return runs


def _side(study: Study, runs: pd.DataFrame, cutoffs: Floats, charges: Floats) -> Side:
    at, times = runs["position"].to_numpy(), runs["time_s"].to_numpy()
    size = np.bincount(at, minlength=len(cutoffs))

    def mean(of_runs: NDArray) -> Floats:
        return np.bincount(at, of_runs, len(cutoffs)) / np.where(size, size, np.nan)

    recorded = (runs["status"] != "missing").to_numpy()
    solved = runs["finished"].to_numpy() & ~(times >= cutoffs[at])
    in_own_time = runs["finished"].to_numpy() & ~(times >= runs["time_limit"].to_numpy())
    if study.measure.is_time:
        of_runs = np.where(solved, times, np.where(recorded, charges[at], np.nan))
    else:
        of_runs = np.where(solved, runs["measure"], np.nan)
    shift = study.measure.shift
    return Side(
        planned=size > 0,
        recorded=mean(recorded) == 1,
        solved=mean(solved) == 1,
        cut_off=(mean(in_own_time) == 1) & (mean(solved) < 1),
        values=from_log(mean(to_log(of_runs, shift)), shift),
        iterations=mean(runs["iterations"].to_numpy()),
        of_runs=of_runs,
        positions=at,
    )


def compare_pairs(study: Study) -> pd.DataFrame:
    """A row per chosen pair. Holm's correction covers these pairs and no others."""
    pairs = chosen_pairs(study)
    if not pairs:
        return pd.DataFrame(columns=COLUMNS)
    sides, shift = pair_sides(study, pairs), study.measure.shift

    def stacked(field: str) -> tuple[NDArray, NDArray]:
        """One field of the first sides and of the second sides, as (problems, pairs) arrays."""
        first, second = ([getattr(both[n], field) for both in sides] for n in (0, 1))
        return np.column_stack(first), np.column_stack(second)

    first, second = stacked("values")
    planned, recorded = (np.logical_and(*stacked(field)) for field in ("planned", "recorded"))
    solved, solved_versus = stacked("solved")
    found = pd.DataFrame(paired_test(first, second, shift))
    for row in np.flatnonzero((planned.sum(axis=0) == 1) & (found["n"] == 1)):
        problem = np.flatnonzero(planned[:, row])[0]
        samples = (side.of_runs[side.positions == problem] for side in sides[row])
        retest_over_seeds(found, int(row), *samples, shift=shift)
    found = with_verdicts(found, distinct_tests(pairs))
    if not study.measure.is_time:
        found["verdict"] = found["verdict"].replace({"faster": "lower", "slower": "higher"})

    both_solve = solved & solved_versus
    counts = [np.where(both_solve & (side > 0), side, np.nan) for side in stacked("iterations")]
    found = found.assign(
        question=[pair.question for pair in pairs],
        config=[pair.config for pair in pairs],
        versus=[pair.versus for pair in pairs],
        n_instances=found["n"],
        measure=study.measure.column,
        n_planned=planned.sum(axis=0),
        n_run=recorded.sum(axis=0),
        solved=(solved & recorded).sum(axis=0),
        solved_versus=(solved_versus & recorded).sum(axis=0),
        n_cut_off=(np.logical_or(*stacked("cut_off")) & recorded).sum(axis=0),
        n_pair=both_solve.sum(axis=0),
        ratio_pair=ratio_interval(np.where(both_solve, first, np.nan), second, shift)[0],
        iterations_ratio=ratio_interval(counts[0], counts[1], 0)[0],
    )
    return found[COLUMNS].replace(np.inf, np.nan)


def distinct_tests(pairs: list[Pair]) -> NDArray[np.int_]:
    """For each pair, the index of the first pair with the same two sides and the same problems."""
    keys = [(frozenset((pair.config, pair.versus)), pair.problems) for pair in pairs]
    return np.array([keys.index(key) for key in keys], dtype=int)
