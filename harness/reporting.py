"""Report on sweep folders: pass their results, plans and questions to `analysis` as data."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias, TypeGuard

import pandas as pd

import analysis
from analysis.labels import Label
from analysis.questions import split_pair
from harness.collect import Collection, collect_folder
from harness.folder.sweep_folder import SweepFolder
from harness.support.terminal import say
from harness.sweep.configurations import definitions
from harness.sweep.labels import labelled
from harness.sweep.questions import Question, compared_label, with_current_labels
from harness.sweep.runs import DEFAULTS, Run
from harness.sweep.sweepfile import read_configuration_tables, read_report_tables
from solver.errors import InputError

Source: TypeAlias = str | Path | pd.DataFrame
_Declared = tuple[Mapping[str, Any], Sequence[Question]]
"""The `[report]` table and the `[[compare]]` tables of one sweep."""


def report(
    source: Source | Sequence[Source],
    out: str | Path | None = None,
    *,
    compare: str | Question | Sequence[str | Question] | None = None,
    measure: str | None = None,
    penalty: float | None = None,
    **settings: Any,
) -> analysis.Report:
    """Compare the configurations in sweep folders, files of results or DataFrames.

    A sweep folder brings its own `[report]` settings and `[[compare]]` questions. Each argument
    given here overrides them. Of several folders, all questions are answered, and the first folder
    that has a setting or a name for a configuration decides it.

    Args:
        source: A sweep folder, a file of results (CSV, xlsx, Parquet, Feather or ARFF), a
            DataFrame, or a list of these. The list may also hold a sweep file (`.toml`), whose
            `[report]` and `[[compare]]` then replace those of the folders.
        out: A folder for the web page, figures, LaTeX and CSV files. With None, none is written.
        compare: The questions to answer. Each is a pair such as `"pooled vs paper"`, or a dict with
            the keys of a `[[compare]]` table. An empty list sets a sweep's own questions aside.
        measure: The column to compare, such as `"iterations"`. The default is `"time_s"`.
        penalty: An unsolved run counts as this many times its time limit: 2 gives PAR2.
        **settings: Other keywords of `analysis.report`, such as `baseline` and `shift`.

    Returns:
        A `Report`, with the `headline`, the `winner`, and DataFrames such as `summary` and
        `comparisons`. A notebook shows it as a page.

    Raises:
        InputError: A folder is not a sweep folder, or a sweep file is not valid or defines a
            configuration otherwise than it was run.
        ResultsError: There are no results, a table cannot be read, or a setting or a question names
            something that the results lack.

    Example:
        >>> answer = cutsweep.report("sweeps/starter", "report", compare="hybrid vs default")
        >>> answer.comparisons[["config", "versus", "ratio", "verdict"]]
    """
    sources = _named([source] if isinstance(source, str | Path | pd.DataFrame) else source)
    sweep_files = [each for each in sources.values() if _is_sweep_file(each)]
    results = {name: each for name, each in sources.items() if not _is_sweep_file(each)}
    if not results:
        raise analysis.ResultsError(_no_results_message(sweep_files))
    folders = {name: SweepFolder.open(each) for name, each in results.items() if _is_folder(each)}
    collections, runs = _collect_all(folders)
    for name, collection in collections.items():
        results[name] = collection.results
        if collection.results.empty and len(results) > 1:
            del results[name]  # Its runs are still reported as missing.

    declared = [read_report_tables(path) for path in sweep_files]
    for path, (_, questions) in zip(sweep_files, declared, strict=True):
        _check_names_agree(path, questions, folders.values())
    known = _facts(collections, runs)
    known |= _joined(declared or _declared_in(folders, collections, runs))
    if measure not in (None, "time_s"):
        known.pop("penalty", None)  # A sweep's penalty is meant for its times.
    given = {"questions": compare, "measure": measure, "penalty": penalty}
    settings |= {name: value for name, value in given.items() if value is not None}
    tables = results if len(results) > 1 else next(iter(results.values()))
    try:
        return analysis.report(tables, out, **known | settings)
    finally:
        # Last, so that a closed pipe cannot keep the files from being written.
        for collection in collections.values():
            for stored in collection.damaged:
                say(f"Left out the damaged record {stored.path}: {stored.message}")
            if collection.shadow_caution:
                say(collection.shadow_caution)


def print_summary(folder: SweepFolder) -> None:
    """Print the summary table and the answers that end `run` and `submit --wait`."""
    found = collect_folder(folder)
    for warning in filter(None, (found.write_error, found.shadow_caution)):
        say(warning)
    if len(found.results):
        options = {"questions": found.questions, "defaults": DEFAULTS, **found.report_settings}
        analysis.print_summary(found.results, expected=found.expected, **options)


def _named(sources: Sequence[Source]) -> dict[str, Path | pd.DataFrame]:
    """Give each distinct source a name of its own, for labels and messages."""
    paths = {Path(s).resolve(): Path(s) for s in sources if not isinstance(s, pd.DataFrame)}
    short = {full: full.name if full.is_dir() else full.stem for full in paths}
    named: dict[str, Path | pd.DataFrame] = {}
    for number, each in enumerate(sources, start=1):
        if isinstance(each, pd.DataFrame):
            named[f"table {number}"] = each
            continue
        full = Path(each).resolve()
        is_unique = list(short.values()).count(short[full]) == 1
        named[short[full] if is_unique else str(paths[full])] = paths[full]
    return named


def _is_sweep_file(source: Path | pd.DataFrame) -> TypeGuard[Path]:
    return isinstance(source, Path) and source.suffix.lower() == ".toml" and not source.is_dir()


def _is_folder(source: Path | pd.DataFrame) -> TypeGuard[Path]:
    return isinstance(source, Path) and source.is_dir()


def _no_results_message(sweep_files: Sequence[Path]) -> str:
    if not sweep_files:
        return "There is nothing to report on. Name a sweep folder or a table of results."
    return (
        f"{sweep_files[0]} is a sweep file, which holds no results. Name the folder that `run` or "
        "`submit` made from it."
    )


def _check_names_agree(
    path: Path, questions: Iterable[Question], folders: Iterable[SweepFolder]
) -> None:
    """Refuse a sweep file that asks about a configuration which was run as something else."""
    sides = (side for each in questions for pair in each["pairs"] for side in split_pair(pair))
    asked = {Label.parse(side).name.casefold() for side in sides}
    stated = read_configuration_tables(path)
    for folder in folders:
        copy = folder.path / "sweep.toml"
        launched = read_configuration_tables(copy) if copy.is_file() else {}
        for name in sorted(asked & stated.keys() & launched.keys()):
            if stated[name] != launched[name]:
                raise InputError(
                    f"{path} defines the configuration {name!r} otherwise than {copy}, by which "
                    "the results were made. Run the edited file first, or take its definition of "
                    f"{name!r} out to ask about the old runs."
                )


def _collect_all(folders: Mapping[str, SweepFolder]) -> tuple[dict[str, Collection], list[Run]]:
    """Collect each folder, and list the distinct runs of all.

    Runs and results are labelled as if the other folders had been merged into the first.
    """
    collections = {name: collect_folder(folder) for name, folder in folders.items()}
    distinct: dict[str, Run] = {}
    for folder in folders.values():
        for run in (*folder.runs, *folder.merged_runs):
            distinct.setdefault(run.run_id, run)
    runs = list(distinct.values())
    if len(folders) < 2:
        return collections, runs
    n_own = len(next(iter(folders.values())).runs)
    runs = labelled(runs[:n_own], runs[n_own:])
    return {name: _relabelled(each, runs) for name, each in collections.items()}, runs


def _relabelled(collection: Collection, runs: Sequence[Run]) -> Collection:
    """Give the collection's rows the labels and the instance names of `runs`."""
    configs = {run.run_id: run.config for run in runs}
    names = {run.instance_hash: run.instance for run in reversed(runs)}
    results, expected = (
        table.assign(
            config=table["run_id"].map(configs), instance=table["instance_hash"].map(names)
        )
        for table in (collection.results, collection.expected)
    )
    return replace(collection, results=results, expected=expected)


def _facts(collections: Mapping[str, Collection], runs: Sequence[Run]) -> dict[str, Any]:
    """The keywords of `analysis.report` that tell it what cutsweep and the sweep folders know."""
    if not collections:
        return {"defaults": DEFAULTS}
    return {
        "defaults": DEFAULTS,
        "traces": pd.concat([each.traces() for each in collections.values()], ignore_index=True),
        "expected": pd.concat([each.expected for each in collections.values()], ignore_index=True),
        "configurations": definitions(runs),
        "title": ", ".join(collections),
    }


def _declared_in(
    folders: Mapping[str, SweepFolder], collections: Mapping[str, Collection], runs: Sequence[Run]
) -> Iterator[_Declared]:
    """Yield each folder's settings, and its questions in the labels that the report will use.

    If several folders have each made the same run, the report keeps that configuration's results
    apart by adding `source=NAME` to its label.
    """
    repeated = _made_in_several(collections) if len(collections) > 1 else set()
    labels = {run.run_id: compared_label(run.config) for run in runs}
    for name, folder in folders.items():
        apart = {each: each.with_settings(each.settings | {"source": name}) for each in repeated}
        current = {run_id: apart.get(label, label) for run_id, label in labels.items()}
        yield folder.report_settings, with_current_labels(folder.questions, folder.runs, current)


def _made_in_several(collections: Mapping[str, Collection]) -> set[Label]:
    """The configurations with a run that several folders have each made on their own."""
    columns = ["run_id", "started_at", "config", "reference"]
    rows = pd.concat([each.results[columns] for each in collections.values()]).drop_duplicates()
    repeated = rows[rows.duplicated("run_id") & ~rows["reference"]]
    return set(map(compared_label, repeated["config"]))


def _joined(sweeps: Iterable[_Declared]) -> dict[str, Any]:
    """Join the settings and questions of several sweeps, as keywords. An earlier setting wins."""
    settings: dict[str, Any] = {}
    questions: list[Question] = []
    for report_settings, own_questions in sweeps:
        settings = {**report_settings, **settings}
        questions += [each for each in own_questions if each not in questions]
    return settings | {"questions": questions}
