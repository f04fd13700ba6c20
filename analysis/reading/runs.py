"""Converts tables of results into one table that has every known column, typed and valid."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from analysis.columns import AMOUNTS, FLAGS, FRACTIONS, KNOWN, NUMBERS, PLANS, SOLVED, UNREAD
from analysis.errors import ResultsError
from analysis.finding import Finding
from analysis.options import Options
from analysis.reading.decimals import parse_numbers
from analysis.reading.files import read_sheet
from analysis.reading.headings import position_of
from analysis.reading.layout import arrange
from analysis.reading.outcomes import read_outcomes
from analysis.reading.sheet import Sheet, from_frame, refuse_if_too_long
from analysis.reading.statuses import Vocabulary
from analysis.reading.words import texts, tidy
from analysis.wording import count, listing

Source: TypeAlias = pd.DataFrame | Path | str
Results: TypeAlias = Source | Sequence[Source] | Mapping[str, Source]

SOLVER_INFINITY = 1e20
"""MIP solvers write this or more for an objective or bound that they do not have."""

EMPTY = "empty"
"""As a word in the option `statuses`, this stands for the runs whose status is left empty."""

_TRUE = ("true", "yes", "y", "t", "1", "wahr", "vrai")
_FALSE = ("false", "no", "n", "f", "0", "falsch", "faux", "")
_TEXTS = [name for name in (*KNOWN, "group") if name not in (*NUMBERS, *PLANS)]


def named_sources(results: Results) -> dict[str, Source]:
    """Each table under a name of its own: its key, its file's stem or path, or its number."""
    if isinstance(results, Mapping):
        return dict(results)
    sources = [results] if isinstance(results, pd.DataFrame | Path | str) else list(results)
    paths = [
        Path(str(number) if isinstance(source, pd.DataFrame) else source)
        for number, source in enumerate(sources, 1)
    ]
    stems_differ = len({path.stem for path in paths}) == len(set(paths))
    names = [path.stem if stems_differ else path.as_posix() for path in paths]
    return dict(zip(names, sources, strict=True))


def load_runs(results: Results, options: Options) -> tuple[pd.DataFrame, list[Finding]]:
    """One row per run, and the findings on what had to be assumed or guessed.

    Absent numbers are NaN, absent text is "", absent flags are False, and `status` is one of
    ours. `source` names the run's table, and `measure` holds the measure, if not time.
    The expected runs that have no result are added with the status "missing".
    """
    sheets = _sheets(named_sources(results), options)
    notices: list[Finding] = []
    tables = []
    for name, sheet in sheets.items():
        table = _typed(sheet, _options_for(sheet, list(sheets.values()), options), notices)
        if sheet.guessed_encoding:
            _warn_of_encoding(table, notices)
        tables.append(table.assign(source=tidy(name)))
    runs = pd.concat(tables)
    if options.expected is not None and len(options.expected):
        runs = _with_missing(runs, options.expected)
    return runs.reset_index(drop=True), list(dict.fromkeys(notices))


def _sheets(sources: Mapping[str, Source], options: Options) -> dict[str, Sheet]:
    sheets = {}
    for name, source in sources.items():
        if not isinstance(source, pd.DataFrame):
            sheets[name] = read_sheet(Path(source), options)
        elif len(source):
            sheets[name] = from_frame(source, f"Table {name}" if len(sources) > 1 else "The table")
    if not sheets:
        raise ResultsError("No run has a result yet.")
    if len(sheets) > 1:
        refuse_if_too_long("The joined table", sum(len(sheet.cells) for sheet in sheets.values()))
    return sheets


def _options_for(sheet: Sheet, sheets: list[Sheet], options: Options) -> Options:
    """The options without the headings that this table lacks and another of the tables has."""

    def has(table: Sheet, heading: str) -> bool:
        return position_of(heading.split("+")[-1], list(table.cells)) is not None

    columns = {
        name: heading
        for name, heading in options.columns.items()
        if has(sheet, heading) or not any(has(other, heading) for other in sheets)
    }
    return replace(options, columns=columns)


def _with_missing(runs: pd.DataFrame, expected: pd.DataFrame) -> pd.DataFrame:
    if "run_id" not in expected or (runs["run_id"] == "").all():
        raise ResultsError("To find missing runs, both tables need a run_id column.")
    sheet = from_frame(expected.assign(status="missing", time_s=np.nan), "The expected runs")
    planned = _typed(sheet, Options(), []).drop_duplicates("run_id").assign(source="")
    planned = planned.drop(columns=[name for name in planned if name.startswith(UNREAD)])
    both = pd.concat([runs, planned[~planned["run_id"].isin(runs["run_id"])]])
    position = both["run_id"].map({run: index for index, run in enumerate(planned["run_id"])})
    return both.iloc[np.argsort(position.to_numpy(float), kind="stable")]


def _typed(sheet: Sheet, options: Options, notices: list[Finding]) -> pd.DataFrame:
    given = arrange(sheet, options, notices)
    if given.empty:
        raise ResultsError(f"{sheet.source} has no rows below its header.")
    outcomes = read_outcomes(given, Vocabulary(options.statuses), notices)
    numbers = _numbers(given.assign(time_s=outcomes["time_s"]), sheet.decimal_mark)
    words = pd.DataFrame("", given.index, _TEXTS, dtype=object)
    words = words.assign(**{name: texts(given[name], name) for name in _TEXTS if name in given})
    plans = given.reindex(columns=list(PLANS)).astype(object)
    unread = given[[name for name in given if name.startswith(UNREAD)]]
    runs = pd.concat([numbers, words, plans, unread], axis="columns").copy()
    runs.attrs = {}
    runs["status"] = outcomes["status"]
    for name in FLAGS:
        flags = runs[name].str.casefold()
        _refuse(runs, ~flags.isin(_TRUE + _FALSE), name, "Write true or false.")
        runs[name] = flags.isin(_TRUE)
    runs["config"] = runs["config"].where(runs["config"] != "", runs["strategy"])
    runs["sense"] = runs["sense"].str.casefold().str[:3].replace("", options.sense or "")
    if "final_gap" not in given and (runs.groupby("config")["gap"].nunique() > 1).any():
        # A gap that varies is the gap reached, not the one asked for. It needs a stated unit.
        runs["final_gap"] = runs["gap"] if "scale gap" in given else np.nan
        runs["gap"] = np.nan
    runs["time_limit"] = _limits(runs, outcomes["at_limit"], options)
    runs["status"] = _filled_statuses(runs, given, options, notices)
    # Many programs write -1 for the time or the counts of a run that failed.
    unsolved = ~runs["status"].isin(SOLVED)
    for name in AMOUNTS:
        if name != "time_limit":
            runs[name] = runs[name].mask(unsolved & (runs[name] < 0))
    _validate(runs)
    runs[list(NUMBERS)] = runs[list(NUMBERS)].where(runs[list(NUMBERS)].abs() < SOLVER_INFINITY)
    runs["measure"] = _measure(runs, given, options.measure, sheet.decimal_mark)
    return runs


def _measure(runs: pd.DataFrame, given: pd.DataFrame, name: str, decimal_mark: str) -> pd.Series:
    """The solved runs' values of the column to compare, or NaN if that column is the time."""
    solved = runs["status"].isin(SOLVED) & (name != "time_s")
    if name in NUMBERS:
        values = runs[name].where(solved)
    else:
        cells = given["measure"].where(solved.to_numpy()).to_frame(name)
        values = parse_numbers(cells, decimal_mark)[name]
    is_bad = (values < 0) | np.isinf(values)
    _refuse(values.to_frame(name), is_bad, name, "A measure must be finite, and zero or more.")
    return values


def _numbers(given: pd.DataFrame, decimal_mark: str) -> pd.DataFrame:
    """The numeric columns, converted to seconds and fractions from the headings' units."""
    cells = given.reindex(columns=list(NUMBERS))
    scaled = [name for name in NUMBERS if f"scale {name}" in given]
    for name in set(scaled) & set(FRACTIONS):
        cells[name] = cells[name].replace(r"\s*%\s*$", "", regex=True)
    numbers = parse_numbers(cells, decimal_mark)
    return numbers.assign(**{n: numbers[n] * given[f"scale {n}"].fillna(1) for n in scaled})


def _limits(runs: pd.DataFrame, at_limit: pd.Series, options: Options) -> pd.Series:
    """Each run's time limit. If all times like ">3600" name one limit, it holds for every run.

    If each solver has one such limit of its own and stays within it, it holds for all its runs.
    """
    marked = runs["time_s"].where(at_limit)
    by_solver = marked.groupby(runs["config"].to_numpy())
    own = by_solver.transform("max")
    if by_solver.nunique().max() == 1 and not (runs["time_s"] > own).any():
        marked = own
    stated = runs["time_limit"].fillna(marked.max() if marked.nunique() == 1 else marked)
    return np.fmin(stated, options.time_limit) if options.time_limit else stated


def _filled_statuses(
    runs: pd.DataFrame, given: pd.DataFrame, options: Options, notices: list[Finding]
) -> pd.Series:
    """A status for every run. Where the table gives none, it is guessed from the time."""
    blank = runs["status"] == ""
    timed, untimed = blank & (runs["time_s"] >= 0), blank & runs["time_s"].isna()
    has_statuses, is_wide = "status" in given, given.attrs["is_wide"]
    statuses = runs["status"].mask(blank, "stopped").mask(timed, "optimal")
    if not has_statuses:
        notices.append(_no_statuses(runs, given, options))
    if meaning := Vocabulary(options.statuses).status(EMPTY):
        return statuses.mask(blank if has_statuses else untimed, meaning)
    if has_statuses:
        hint = f"Say how the run ended, there or with --status {EMPTY}=STATUS."
        _refuse(runs, timed, "status", hint)
    if untimed.any() and (has_statuses or is_wide):
        flag = f"--status {EMPTY}=STATUS"
        message = (
            f"With neither a status nor a time, {count(untimed.sum(), 'run')} must count as "
            f"{'not made' if is_wide else 'unsolved'}. Say which they are with --status "
            f"{EMPTY}=missing, {EMPTY}=time_limit or {EMPTY}=error."
        )
        places, caveat = tuple(runs.index[untimed]), "some statuses are empty"
        notices.append(Finding("warning", "status", message, places, caveat, flag))
    return statuses.mask(untimed, "missing") if is_wide else statuses


def _no_statuses(runs: pd.DataFrame, given: pd.DataFrame, options: Options) -> Finding:
    """The finding for a table with no status column, in which a quick crash looks like a win.

    A wide table marks its failures among the times, so there a known limit is enough.
    """
    has_limit, unread = runs["time_limit"].notna().any(), given.attrs["unread"]
    scope = "every time within the limit" if has_limit else "every time"
    message = f"The table has no statuses, so {scope} counts as a solved run."
    if options.confirms_no("status") or (given.attrs["is_wide"] and has_limit and not unread):
        return Finding("note", "status", message)
    if unread:
        message += (
            f" If one of its columns ({listing(map(repr, unread))}) says how runs ended, name it "
            "with --column status=HEADING."
        )
    if not has_limit:
        message += " If some times are time-outs, give --time-limit."
    message += " If no run failed early, confirm that with --column status=none."
    flag = "--column status=HEADING or --column status=none" if unread else "--column status=none"
    return Finding("warning", "status", message, (), "the statuses are guessed", flag)


def _warn_of_encoding(runs: pd.DataFrame, notices: list[Finding]) -> None:
    names = dict.fromkeys([*runs["instance"], *runs["config"]])
    if accented := tuple(name for name in names if not name.isascii()):
        message = (
            "The file is not UTF-8, and was read as Windows-1252. If these names look wrong, "
            "save it as UTF-8."
        )
        notices.append(Finding("warning", "encoding", message, accented))


def _validate(runs: pd.DataFrame) -> None:
    _refuse(runs, runs["instance"] == "", "instance", "Each row must name its instance.")
    _refuse(runs, runs["config"] == "", "strategy", "Each row must name its strategy.")
    _refuse(runs, ~runs["sense"].isin(["", "min", "max"]), "sense", "Write min or max.")
    for name in AMOUNTS:
        _refuse(runs, runs[name] < 0, name, "It cannot be negative.")
    _refuse(runs, runs["time_limit"] == 0, "time_limit", "Leave it empty if there was none.")
    untimed = runs["status"].isin(SOLVED) & ~(runs["time_s"] < SOLVER_INFINITY)
    _refuse(runs, untimed, "time_s", "A solved run needs a finite time.")


def _refuse(runs: pd.DataFrame, bad: pd.Series, column: str, hint: str) -> None:
    if bad.any():
        place, value = next(iter(runs.loc[bad, column].items()))
        shown = "empty" if pd.isna(value) or value == "" else value
        raise ResultsError(f"{place}: {column} is {shown}. {hint}")
