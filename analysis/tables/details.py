"""The tables that describe the runs without ranking them."""

import pandas as pd

from analysis.columns import TIME_PARTS
from analysis.statistics.effort import share_column
from analysis.study import Study
from analysis.tables.model import ShownTable, names, numbers
from analysis.wording import count


def seeds_table(study: Study, summary: pd.DataFrame) -> ShownTable | None:
    if not study.has_seeds:
        return None
    spread = "Slowest / fastest seed"
    columns = [
        names("Configuration", summary["config"]),
        numbers("All", summary["n_runs"], 0, group="Runs"),
        numbers("Solved", summary["solved_runs"], 0, group="Runs"),
        numbers("Median", summary["seed_spread_median"], unit="×", group=spread),
        numbers("Largest", summary["seed_spread_max"], unit="×", group=spread),
    ]
    caption = (
        "How much time varies with the seed alone, over the instances that a configuration "
        "solved with all its seeds."
    )
    return ShownTable("seeds", "Spread over seeds", caption, columns)


def effort_table(study: Study, effort: pd.DataFrame) -> ShownTable | None:
    columns, sentences = [], []
    if traced := effort["n_traced"].max():
        columns.append(numbers("Integral (s)", effort["primal_dual_integral_s"]))
        sentences.append(
            "The primal-dual integral is the area under the relative gap over time; this is its "
            f"mean on {count(traced, 'instance')}."
        )
    shares = [
        numbers(heading, 100 * effort[share_column(name)], 1, "%", "Share of time")
        for name, heading in TIME_PARTS.items()
        if effort[share_column(name)].notna().any()
    ]
    if shares:
        sentences.append(f"Shares are of the total on {count(study.complete.sum(), 'instance')}.")
    if not sentences:
        return None
    columns = [names("Configuration", effort["config"]), *columns, *shares]
    return ShownTable(
        "effort", "Progress and effort", " ".join(sentences), columns, repeats=not traced
    )


def gaps_table(gaps: pd.DataFrame) -> ShownTable | None:
    if not gaps["with_gap"].any():
        return None
    columns = [
        names("Configuration", gaps["config"]),
        numbers("Stopped", gaps["stopped_runs"], 0, group="Runs"),
        numbers("With a gap", gaps["with_gap"], 0, group="Runs"),
        numbers("Median", 100 * gaps["gap_median"], 1, "%", "Final gap"),
        numbers("Largest", 100 * gaps["gap_max"], 1, "%", "Final gap"),
    ]
    caption = (
        "The gaps of the runs that stopped at a limit. A run with no solution or no bound has "
        "none. Each configuration stops on its own instances, so a larger gap need not be worse."
    )
    return ShownTable("gaps", "Final gaps", caption, columns)


def setup_table(setup: pd.DataFrame) -> ShownTable | None:
    if setup.empty:
        return None
    columns = [names("Setting", setup["setting"]), names("Value", setup["value"])]
    caption = "Hardware, versions and limits, and the parameters that all runs share."
    return ShownTable("setup", "Set-up", caption, columns)
