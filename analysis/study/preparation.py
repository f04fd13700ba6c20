"""The steps from a table of results to a study."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from analysis.columns import SECONDS, SOLVED, UNREAD
from analysis.errors import ResultsError
from analysis.finding import Finding
from analysis.labels import Label, find_configuration
from analysis.options import Options
from analysis.questions import MAX_PAIRS, REFERENCE, Question, fits, parse_questions
from analysis.reading.runs import Results, load_runs
from analysis.study import cells, identity, validity
from analysis.study.configurations import (
    Configuration,
    assign_baselines,
    describe_configurations,
    find_baselines,
)
from analysis.study.model import Measure, Pair, Study
from analysis.wording import listing

MAX_CELLS = 5_000_000
"""The most problems × configurations. Past this, some column has most likely been misread."""

MAX_GROUPS = 200  # A table has a row for each. A column with more values is hardly a grouping.

NODES_SHIFT = 100
"""The usual shift for counts of nodes. An instance solved at the root has one node, or none."""


def prepare(results: Results, options: Options) -> Study:
    """Read and arrange the results. If no configuration fits the baseline, the first one is it."""
    asked = parse_questions(options.questions)
    rows, notices = _distinct_runs(results, options)
    references, runs = rows[rows["reference"]], rows[~rows["reference"]]

    # Labels, pairs and guessed limits come from the whole table, whatever part is then chosen.
    stored = describe_configurations(runs, options)
    known = {str(each.shown): each for each in stored.values()}
    runs = runs.assign(
        config=runs["config"].map(dict(zip(stored, known, strict=True))).astype(object)
    )
    runs = runs.assign(guessed_limit_s=cells.guessed_limits(runs))
    pairs = [pair for each in asked for pair in _pairs(each, rows, known, options.defaults)]
    runs = _chosen(runs, "config", options.configs, lambda c: [known[c].shown, known[c].stored])
    runs = _chosen(runs, "problem", options.instances, lambda problem: [Label.parse(problem)])
    notices += identity.repeated_runs(runs, options) + cells.early_time_outs(runs)
    runs = runs.drop(columns=[name for name in runs if name.startswith(UNREAD)])
    runs = cells.with_charged_times(validity.with_refutations(runs, references), options.penalty)

    problems, with_results = list(runs["problem"].unique()), _configs_with_results(runs)
    if len(problems) * len(with_results) > MAX_CELLS:
        raise ResultsError(
            f"{len(problems):,} instances × {len(with_results):,} configurations is past the limit "
            f"of {MAX_CELLS:,}. Check that {listing(with_results, at_most=3)} are configurations."
        )
    kept = {config: known[config] for config in runs["config"].unique()}
    compared = {config: known[config] for config in with_results}
    baselines = find_baselines(options.baseline, compared) or with_results[:1]
    measure = _measure(options.measure, runs, options.shift)
    if options.instances:
        references = references[references["problem"].isin(problems)]
    return Study(
        runs=runs,
        references=references,
        cells=cells.average_seeds(runs, options.shift, measure.shift),
        problems=problems,
        configurations=kept,
        baselines=assign_baselines(runs, compared, baselines, notices),
        declared=_within_choice(pairs, known.keys() - kept.keys(), problems, notices),
        groups=_groups(runs),
        notices=notices,
        measure=measure,
        options=options,
    )


def _distinct_runs(results: Results, options: Options) -> tuple[pd.DataFrame, list[Finding]]:
    """Each run once, with its problem and its label, and the findings made on the way."""
    rows, notices = load_runs(results, options)
    rows = identity.identify(rows.assign(claimed=rows["status"]), notices)
    rows = identity.without_copies(validity.without_outdated(rows, notices), notices)
    return cells.with_positive_times(identity.with_sources_told_apart(rows, notices)), notices


def _measure(column: str, runs: pd.DataFrame, shift: float) -> Measure:
    """The measure with its shift. A measure with zeros needs one, since zero has no logarithm."""
    values = runs["measure"]
    if column == "time_s":
        return Measure(column, shift)
    if runs["claimed"].isin(SOLVED).any() and not (values > 0).any():
        raise ResultsError(f"No solved run has a value above zero for the measure {column}.")
    if column == "nodes":
        return Measure(column, NODES_SHIFT)
    if shift and (column in SECONDS or column.endswith("_time_s")):
        return Measure(column, shift)
    return Measure(column, float(values[values > 0].min()) if (values == 0).any() else 0.0)


def _pairs(
    question: Question,
    rows: pd.DataFrame,
    configurations: Mapping[str, Configuration],
    defaults: Mapping[str, Any],
) -> Iterator[Pair]:
    """The question's pairs, with the names that the user wrote resolved to shown labels."""
    shown = {each.stored: config for config, each in configurations.items()}
    reference_labels = set(rows.loc[rows["reference"], "config"])

    def side(name: str) -> str:
        if name in configurations:
            return name
        if reference_labels and name in {REFERENCE, *reference_labels} - set(map(str, shown)):
            return name
        try:
            return shown[find_configuration(name, shown, defaults)]
        except ResultsError as error:
            reason = "The results have no reference runs." if name == REFERENCE else error
            raise ResultsError(f"In the question {question.text!r}: {reason}") from None

    problems = None
    if question.instances:
        names = rows[["problem", "instance"]].drop_duplicates().to_numpy()
        problems = frozenset(
            both[0] for both in names if any(fits(name, question.instances) for name in both)
        )
        if not problems:
            raise ResultsError(
                f"In the question {question.text!r}: {listing(map(repr, question.instances))} "
                f"fits none of the instances {listing(rows['instance'].unique(), at_most=12)}."
            )
    for first, second in question.pairs:
        if side(first) == side(second):
            raise ResultsError(
                f"The pair '{first} vs {second}' compares {side(first)} with itself."
            )
        yield Pair(question.text, side(first), side(second), problems)


def _within_choice(
    pairs: list[Pair], excluded: set[str], problems: list[str], notices: list[Finding]
) -> list[Pair]:
    """The distinct pairs that --configs and --instances leave something to compare for."""
    pairs = list(dict.fromkeys(pairs))
    if len(pairs) > MAX_PAIRS:
        raise ResultsError(f"The questions have {len(pairs)} pairs; the limit is {MAX_PAIRS}.")
    kept = [
        pair
        for pair in pairs
        if excluded.isdisjoint((pair.config, pair.versus))
        and (pair.problems is None or not pair.problems.isdisjoint(problems))
    ]
    if dropped := tuple(f"{pair.config} vs {pair.versus}" for pair in pairs if pair not in kept):
        message = "These declared pairs are outside the chosen configurations or instances."
        notices.append(Finding("note", "questions", message, dropped))
    return kept


def _chosen(
    runs: pd.DataFrame, column: str, globs: Sequence[str], labels_of: Callable[[str], list[Label]]
) -> pd.DataFrame:
    """The runs for which a glob fits a label of their `column`, or equals that label's name."""
    if not globs:
        return runs
    labels, kept = {text: labels_of(text) for text in runs[column].unique()}, []
    for glob in [globs] if isinstance(globs, str) else globs:
        fitting = [
            text
            for text, own in labels.items()
            if any(fits(str(label), glob) or label.name == glob for label in own)
        ]
        if not fitting:
            option = "--configs" if column == "config" else "--instances"
            raise ResultsError(f"{option} {glob!r} fits none of {listing(labels, at_most=12)}.")
        kept += fitting
    return runs[runs[column].isin(kept)]


def _configs_with_results(runs: pd.DataFrame) -> list[str]:
    recorded = set(runs.loc[runs["status"] != "missing", "config"])
    if not recorded:
        raise ResultsError("There is nothing to compare yet: no run but a reference has a result.")
    return [config for config in runs["config"].unique() if config in recorded]


def _groups(runs: pd.DataFrame) -> pd.Series:
    pairs = runs.loc[runs["group"] != "", ["problem", "group"]].drop_duplicates()
    groups = pairs.set_index("problem")["group"]
    if groups.index.has_duplicates:
        problem = groups.index[groups.index.duplicated()][0]
        raise ResultsError(
            f"--group: {problem} is in the groups {listing(groups[problem])}. "
            "Choose a column with one value per instance."
        )
    if groups.nunique() > MAX_GROUPS:
        raise ResultsError(f"--group makes {groups.nunique():,} groups; the limit is {MAX_GROUPS}.")
    return groups
