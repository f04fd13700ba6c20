"""The public functions. Each runs these steps: reading, study, statistics, checks and output."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from analysis.checks import run_checks
from analysis.errors import ResultsError
from analysis.finding import Finding, failed_checks
from analysis.headline import answer_pairs, write_headline
from analysis.labels import CHOICES_SHOWN
from analysis.options import Options
from analysis.output import terminal
from analysis.output.configurations import render_configurations
from analysis.output.document import Document, compose
from analysis.output.folder import write_folder
from analysis.output.page import render_page
from analysis.questions import Questions
from analysis.reading.runs import Results, named_sources
from analysis.result import Report
from analysis.statistics import Numbers, Summaries, all_numbers, summaries
from analysis.statistics.effort import trace_steps
from analysis.study import Study, prepare
from analysis.study.configurations import find_baselines
from analysis.wording import listing

MAX_CONFIGS = 200
"""The most configurations in a report. The number of pairs grows with its square."""

_S = TypeVar("_S", bound=Summaries)

_WITH_VERDICTS = ("summary", "summary_all", "pairwise", "comparisons")


def report(
    results: Results,
    out: Path | str | None = None,
    *,
    baseline: str = Options.baseline,
    shift: float = Options.shift,
    min_time: float = Options.min_time,
    questions: Questions = (),
    measure: str = Options.measure,
    penalty: float = Options.penalty,
    time_limit: float | None = None,
    columns: Mapping[str, str] | None = None,
    statuses: Mapping[str, str] | None = None,
    sense: str | None = None,
    configs: Sequence[str] = (),
    instances: Sequence[str] = (),
    group: str | None = None,
    traces: pd.DataFrame | None = None,
    expected: pd.DataFrame | None = None,
    defaults: Mapping[str, Any] | None = None,
    configurations: Mapping[str, Mapping[str, Any]] | None = None,
    title: str | None = None,
    echo: bool = False,
) -> Report:
    """Check a table of solver runs, and compare the configurations in it.

    Args:
        results: A DataFrame, or the path of a CSV, xlsx, Parquet, Feather or ARFF file. Several
            may be given as a list, or as a dict from a name to each.
        out: A folder to write the page, figures, LaTeX and CSV files into.
        baseline: The configuration that the others are compared with in the summaries.
        shift: The seconds added to each time before the geometric mean is taken.
        min_time: Instances that every configuration solves in fewer seconds are left out of
            `summary` and of the figures of times.
        questions: The comparisons to answer. Each is a text "A vs B", or a dict like a sweep
            file's [[compare]] table: `pairs`, and optionally `question` and `instances`.
        measure: The column to compare, such as "iterations". Less must be better. A measure other
            than time is compared only where both sides solve the instance.
        penalty: An unsolved run counts as this multiple of the time limit: 2 gives PAR2.
        time_limit: The limit in seconds, for the runs that state none or a longer one.
        columns: The table's heading for each of our columns, such as {"time_s": "CPU"}. "a+b"
            joins two columns, and "none" confirms that there is no `status` or no `seed`.
        statuses: Our status for each of the table's words, such as {"converged": "optimal"}.
        sense: "min" or "max", for the runs that do not say whether they minimise.
        configs: Globs of the configurations to report on. By default, all.
        instances: Globs of the instances to report on. By default, all.
        group: A column whose values divide the instances into groups, each with its own results.
        traces: The runs' progress: a row per iteration, with `run_id`, `time_s`, `bound` and
            `incumbent`.
        expected: A row per planned run, so that the report can name those that are missing.
        defaults: The default of each of cutsweep's parameters. Shown labels leave these out.
        configurations: The `strategy` and `parameters` of each `config`, for configurations.toml.
            By default they are taken from the table's columns.
        title: The heading of the page. By default, the names of the files.
        echo: Whether to print the conclusion, the main table and the findings too.

    Returns:
        The conclusion, and every table of numbers as a DataFrame.

    Raises:
        ResultsError: If a table cannot be read, a setting or a name fits nothing, or `out`
            cannot be written.

    Example:
        >>> result = report("runs.csv", "runs-report", baseline="scip", time_limit=3600)
        >>> result.winner
        'highs'
    """
    study = prepare(results, Options(**Options.among(locals())))
    _check_configurations(study)
    steps = trace_steps(study, traces)
    numbers, findings = _checked(study, all_numbers(study, steps))
    headline = write_headline(study, numbers, findings)
    sources = named_sources(results)
    files = [Path(source) for source in sources.values() if not isinstance(source, pd.DataFrame)]

    @cache
    def document() -> Document:
        heading = title or listing([path.stem for path in files], at_most=3) or "Results"
        return compose(heading, study, numbers, findings, headline, steps)

    result = Report(
        **_public_frames(study, numbers, findings),
        headline=str(headline),
        winner=headline.winner and str(study.configurations[headline.winner].stored),
        _page=lambda: render_page(document()),
    )
    if out is not None:
        ranked = dict.fromkeys([*numbers.ranking["config"], *study.configs])
        toml = render_configurations(study, list(ranked))
        write_folder(Path(out), document(), result.frames(), toml, files)
    if echo:
        terminal.show(study, numbers, findings, headline)
    return result


def print_summary(
    results: Results,
    *,
    baseline: str = Options.baseline,
    shift: float = Options.shift,
    min_time: float = Options.min_time,
    questions: Questions = (),
    measure: str = Options.measure,
    penalty: float = Options.penalty,
    expected: pd.DataFrame | None = None,
    defaults: Mapping[str, Any] | None = None,
    configurations: Mapping[str, Mapping[str, Any]] | None = None,
) -> None:
    """Print the main table, what the checks found, and the answers to any questions.

    This is quicker than `report`, writes no files and names no winner. It raises nothing for bad
    input, but prints why there is no summary.

    Args:
        results: A DataFrame or the path of a file with a row per run, or a list or dict of them.
        baseline: The configuration that the others are compared with in the table.
        shift: The seconds added to each time before the geometric mean is taken.
        min_time: Instances that every configuration solves in fewer seconds are left out of the
            means over solved runs.
        questions: The comparisons to answer, each "A vs B" or a dict as `report` describes.
        measure: The column to compare, such as "iterations". Less must be better.
        penalty: An unsolved run counts as this multiple of the time limit: 2 gives PAR2.
        expected: A row per planned run, so that the summary can name those that are missing.
        defaults: The default of each of cutsweep's parameters. Shown labels leave these out.
        configurations: The `strategy` and `parameters` of each `config`. A difference in hardware
            that these parameters ask for gets no warning.

    Example:
        >>> print_summary("runs.csv", baseline="scip")
        config  solved  time (s)  ratio
        ───────────────────────────────
        highs      4/4      6.10   0.49
        scip       4/4     12.45   1.00
        ...
    """
    try:
        study = prepare(results, Options(**Options.among(locals())))
    except ResultsError as error:
        terminal.say(f"No summary. {error}")
        return
    numbers, findings = _checked(study, summaries(study, every_pair=False))
    headline = write_headline(study, numbers, findings, with_winner=False)
    terminal.show(study, numbers, findings, headline)


def _checked(study: Study, numbers: _S) -> tuple[_S, list[Finding]]:
    """Run the checks. After an error or a guess, every verdict is "withheld" and has no stars."""
    findings = run_checks(study, numbers)
    if not failed_checks(findings):
        return numbers, findings
    frames = {}
    for name in _WITH_VERDICTS:
        frame = frames[name] = getattr(numbers, name).copy()
        for column in frame.filter(regex="^verdict"):
            frame[column] = frame[column].where(frame[column] == "", "withheld")
    return replace(numbers, **frames), findings


def _public_frames(study: Study, numbers: Numbers, findings: Sequence[Finding]) -> dict[str, Any]:
    """The DataFrames of a Report. They name configurations as the results' `config` column does."""
    frames = dict(vars(numbers))
    frames["comparisons"] = numbers.comparisons.assign(answer=answer_pairs(study, numbers))
    for name in _WITH_VERDICTS:
        # A CSV file may be shared without checks.csv.
        frames[name] = frames[name].assign(failed_checks=failed_checks(findings))
    # The columns of earlier releases keep their positions.
    frames["summary_all"]["par_score_s"] = frames["summary_all"].pop("par_score_s")
    stored = {shown: str(each.stored) for shown, each in study.configurations.items()}
    if any(shown != label for shown, label in stored.items()):
        for name, frame in frames.items():
            columns = frame.columns.intersection(["config", "baseline", "versus"])
            frames[name] = frame.assign(
                **{c: frame[c].map(stored).fillna(frame[c]) for c in columns}
            )
    frames["checks"] = pd.DataFrame(
        [(f.level, f.check, f.message, "\n".join(f.details)) for f in findings],
        columns=["level", "check", "message", "details"],
    )
    return frames


def _check_configurations(study: Study) -> None:
    if len(study.configs) > MAX_CONFIGS:
        raise ResultsError(
            f"There are {len(study.configs)} configurations; a report compares at most "
            f"{MAX_CONFIGS}. Choose some with --configs."
        )
    # A table may well have no "default", but any other name that fits nothing is likely misspelt.
    name = study.options.baseline
    if name != Options.baseline and not find_baselines(name, study.configurations):
        choices = listing(study.configurations, CHOICES_SHOWN)
        raise ResultsError(f"The baseline {name!r} is not in the results. Choose from: {choices}.")
