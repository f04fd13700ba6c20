"""Checks that no run is missing, that names are clear, and that there are enough instances."""

import math
import re
from collections.abc import Iterator

import pandas as pd

from analysis.finding import Finding, run_names
from analysis.questions import instances_needed
from analysis.study import Study
from analysis.study.configurations import find_baselines
from analysis.wording import count, listing

_FOLDER_OR_ENDING = re.compile(r"^.*[/\\]|(\.[A-Za-z][A-Za-z0-9]{0,3}){1,2}$")


def missing_runs(study: Study) -> Iterator[Finding]:
    runs = study.runs
    absent = study.grid("status").isna()
    rows, columns = absent.to_numpy().nonzero()
    cells = tuple(
        f"{absent.index[row]}: {absent.columns[column]}"
        for row, column in zip(rows, columns, strict=True)
    )
    names = run_names(runs[runs["status"] == "missing"])
    if not study.is_planned and not study.is_split:
        names += cells
    elif cells:
        message = (
            "Not every configuration runs every instance. Each pair is compared on the instances "
            "that it shares, and a table of all configurations covers only those that all run."
        )
        if study.is_split or study.declared:
            yield Finding("note", "design", message)
        else:
            yield Finding("warning", "design", message, cells, "not all run every instance")
    if not names:
        if not cells:
            yield Finding("passed", "missing", "Every configuration has run every instance.")
        return
    message = (
        f"No result for {count(len(names), 'run')}. Comparisons leave out the instances that "
        "lack a result, which may bias them: the slowest runs finish last."
    )
    if idle := [config for config in runs["config"].unique() if config not in study.baselines]:
        message += f" Left out, with no result at all: {listing(idle)}."
    yield Finding("warning", "missing", message, names, "runs are missing")


def uneven_seeds(study: Study) -> Iterator[Finding]:
    runs = study.grid("runs")
    if uneven := list(runs.columns[runs.nunique() > 1]):
        message = f"Some instances have more seeds than others under {listing(uneven)}."
        yield Finding("warning", "seeds", message, caveat="seeds are unequal")
    if (runs.max(axis="columns") > runs.min(axis="columns")).any():
        solved = study.grid("solved_runs").sum()
        yield Finding(
            "warning",
            "seeds",
            "Configurations have unequal numbers of seeds. An instance is solved only if all its "
            "seeds are, which is harder with more.",
            tuple(f"{c}: {solved[c]:.0f} of {n:.0f} runs solved" for c, n in runs.sum().items()),
            "seeds are unequal",
        )


def missing_values(study: Study) -> Iterator[Finding]:
    runs, column = study.runs, study.measure.column
    lacking = runs[runs["solved"] & runs["measure"].isna()]
    if not study.measure.is_time and len(lacking):
        message = (
            f"There is no value of {column} for {count(len(lacking), 'solved run')}. Comparisons "
            "with such a run leave out its instance."
        )
        yield Finding("warning", "measure", message, run_names(lacking), "values are missing")


def _shared(keys: pd.Series, names: pd.Series) -> tuple[str, ...]:
    """For each key that occurs with several names, those names."""
    pairs = pd.DataFrame({"key": keys, "name": names}).drop_duplicates()
    pairs = pairs[(pairs["key"] != "") & (pairs["name"] != "")]
    pairs = pairs[pairs.duplicated("key", keep=False)]
    return tuple(", ".join(group) for _, group in pairs.groupby("key", sort=False)["name"])


def identities(study: Study) -> Iterator[Finding]:
    runs = study.runs
    hashed = runs[runs["instance_hash"] != ""]
    contents = hashed.groupby("instance", sort=False)["instance_hash"].nunique()
    if changed := tuple(contents.index[contents > 1]):
        message = "An instance name is used for several contents. Each content gets a #hash."
        yield Finding("warning", "names", message, changed)
    if twins := _shared(runs["instance_hash"], runs["instance"]):
        message = "The same instance appears under several names, and counts once for each."
        yield Finding("warning", "names", message, twins)
    for column in ("instance", "config"):
        if alike := _shared(runs[column].str.casefold(), runs[column]):
            message = "Some names differ only in letter case. They are kept apart."
            yield Finding("warning", "names", message, alike)
    if (runs.groupby(["instance", "instance_hash"])["problem"].nunique() > 1).any():
        message = (
            "Each setting of the problem's parameters is its own instance. The tests take "
            "instances as independent, which variants of one instance are not."
        )
        yield Finding(
            "note", "problems", message, caveat="variants of one instance are not independent"
        )


def file_names(study: Study) -> Iterator[Finding]:
    """Warn where one solver's table has "air04" and another's "mip/air04.mps.gz"."""
    cells = study.runs[["instance", "config"]].drop_duplicates()
    stems = {name: _FOLDER_OR_ENDING.sub("", name) for name in cells["instance"].unique()}
    cells = cells.assign(stem=cells["instance"].map(stems))
    # If one configuration runs both names, they are two instances.
    cells = cells[~cells["stem"].isin(cells.loc[cells.duplicated(["stem", "config"]), "stem"])]
    if alike := _shared(cells["stem"], cells["instance"]):
        message = (
            "Some instance names differ only in a folder or a file ending, so their runs are not "
            "compared. If they are the same instance, give them the same name."
        )
        yield Finding("warning", "names", message, alike, "some instance names do not match")


def baseline(study: Study) -> Iterator[Finding]:
    with_results = {config: study.configurations[config] for config in study.configs}
    if not find_baselines(study.options.baseline, with_results):
        message = (
            f"There is no result for the baseline {study.options.baseline!r}, so the tables' "
            f"ratios are to {study.configs[0]!r}. Choose another with --baseline."
        )
        yield Finding("note", "baseline", message)


def common_instances(study: Study) -> Iterator[Finding]:
    if study.is_split:
        return
    if not study.solved_by_all.any():
        message = "No instance was solved by all configurations, so there are no means over them."
        yield Finding("warning", "common", message)
    elif not study.common.any():
        message = (
            f"Every instance solved by all took under {study.options.min_time:g} s, which leaves "
            "none for the means. Lower min_time."
        )
        yield Finding("warning", "common", message)


def sample_size(study: Study) -> Iterator[Finding]:
    """Say if the instances are too few for any stars. Declared pairs say so in their answers."""
    rivals = len(study.to_baselines)
    if study.declared or study.is_split or not rivals:
        return
    if study.compares_seeds:
        message = (
            "There is one instance, so intervals and tests are over its seeds. They say nothing "
            "about other instances."
        )
        yield Finding("note", "significance", message)
        return
    n, needed = study.measured.notna().all(axis="columns").sum(), instances_needed(rivals)
    pairs = math.comb(len(study.configs), 2)
    if 0 < n < needed:
        message = (
            f"{count(n, 'instance')} cannot reach significance against {count(rivals, 'rival')}, "
            f"however large the differences: that takes {needed}."
        )
        if n >= instances_needed(1):
            message += " Add instances, or declare the pairs that matter with --compare."
        yield Finding("note", "significance", message)
    elif 0 < n < instances_needed(pairs):
        message = (
            f"{count(n, 'instance')} can show a difference from the baseline, but not between two "
            f"other configurations: among {pairs} pairs, that takes {instances_needed(pairs)}."
        )
        yield Finding("note", "significance", message)


CHECKS = (
    missing_runs,
    missing_values,
    uneven_seeds,
    identities,
    file_names,
    baseline,
    common_instances,
    sample_size,
)
