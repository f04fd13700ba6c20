"""Is every run there, once, and understood?"""

from collections.abc import Iterator

import pandas as pd

from analysis.columns import RUN_KEY
from analysis.finding import Finding, run_names
from analysis.labels import baselines_named
from analysis.study import Study
from analysis.wording import count, listing


def missing_runs(study: Study) -> Iterator[Finding]:
    runs = study.runs
    absent = study.grid("status").isna()
    rows, columns = absent.to_numpy().nonzero()
    cells = tuple(
        f"{absent.index[row]}: {absent.columns[column]}"
        for row, column in zip(rows, columns, strict=True)
    )
    names = run_names(runs[runs["status"] == "missing"])
    if not study.is_planned:
        names += cells
    elif cells:
        message = (
            "The sweep does not run every configuration on every instance, and times are compared "
            "only where it does. Report on one part at a time, with --configs and --instances."
        )
        yield Finding("warning", "design", message, cells, "not all run every instance")
    if not names:
        if not cells:
            yield Finding("passed", "missing", "Every configuration has run every instance.")
        return
    message = (
        f"No result for {count(len(names), 'run')}. Times are compared only on instances that "
        "every configuration has run, which favours those that finish early."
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


def duplicates(study: Study) -> Iterator[Finding]:
    runs = study.runs
    repeated = runs[runs.duplicated(RUN_KEY)].drop_duplicates(RUN_KEY)
    if len(repeated):
        yield Finding(
            "warning",
            "duplicates",
            f"Found several results for {count(len(repeated), 'run')}, and pooled them like "
            "seeds. Tell them apart with a seed or config column.",
            run_names(repeated),
            "repeated runs are pooled",
        )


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
        message = "One name has several contents. Each content is its own instance, marked with #."
        yield Finding("warning", "names", message, changed)
    if twins := _shared(runs["instance_hash"], runs["instance"]):
        message = "One content has several names, and counts once for each."
        yield Finding("warning", "names", message, twins)
    for column in ("instance", "config"):
        if alike := _shared(runs[column].str.casefold(), runs[column]):
            message = "Names that differ only in letter case are kept apart."
            yield Finding("warning", "names", message, alike)
    if (runs.groupby(["instance", "instance_hash"])["problem"].nunique() > 1).any():
        message = (
            "Each setting of the problem's parameters is its own instance. The tests take "
            "instances as independent, which variants of one network are not."
        )
        yield Finding(
            "note", "problems", message, caveat="variants of one instance are not independent"
        )


def baseline(study: Study) -> Iterator[Finding]:
    if not baselines_named(study.requested_baseline, study.configs):
        message = (
            f"There is no result for the baseline {study.requested_baseline!r}, so ratios are "
            f"to {study.configs[0]!r}. Choose another with --baseline."
        )
        yield Finding("note", "baseline", message)


def common_instances(study: Study) -> Iterator[Finding]:
    if not study.solved_by_all.any():
        message = "No instance was solved by all configurations, so there are no means over them."
        yield Finding("warning", "common", message)
    elif not study.common.any():
        message = (
            f"Every instance solved by all took under {study.min_time:g} s, which leaves none "
            "for the means. Lower min_time."
        )
        yield Finding("warning", "common", message)
    if 0 < (study.common.sum() or study.complete.sum()) < 6 and len(study.configs) > 1:
        # The smallest two-sided p-value of n pairs is 2 / 2ⁿ.
        message = "With fewer than 6 instances, no test can reach p < 0.05."
        yield Finding("note", "common", message, caveat="some tests have too few instances")


CHECKS = (
    missing_runs,
    uneven_seeds,
    duplicates,
    identities,
    baseline,
    common_instances,
)
