"""The boundary: any table of results becomes one with every known column, typed and valid."""

import re
import unicodedata
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from analysis.columns import AMOUNTS, FLAGS, KNOWN, NUMBERS, REQUIRED, canonical
from analysis.decimals import parse_numbers
from analysis.errors import ResultsError
from analysis.reading import lacking_columns, read_table, with_places
from analysis.statuses import SOLVED, interpret

Results: TypeAlias = pd.DataFrame | Path | str

SOLVER_INFINITY = 1e20
"""MIP solvers write this or more for an objective or bound that they do not have."""

_INVISIBLE = re.compile(r"\u200b|\x1b\[[\d;]*m")
_SPACE_OR_CONTROL = re.compile(r"[\s\x00-\x1f\x7f-\x9f]+")
_TRUE = ("true", "yes", "y", "t", "1", "wahr", "vrai")
_FALSE = ("false", "no", "n", "f", "0", "falsch", "faux", "")


def load_runs(results: Results, expected: pd.DataFrame | None = None) -> pd.DataFrame:
    """One row per run. Absent numbers are NaN, absent text is "", and absent flags are False.

    `status` is one of ours, and `unknown_status` keeps a word that we could not interpret.
    Runs of `expected` that have no result are added with the status "missing".
    """
    if isinstance(results, pd.DataFrame):
        source, table = "The table", with_places(results, "The table")
    else:
        source, table = str(results), read_table(Path(results))
    if len(table) == 0 and not isinstance(results, pd.DataFrame):
        raise ResultsError(f"{source} has no rows below its header.")
    if len(table) == 0:
        raise ResultsError("No run has a result yet.")
    runs = _typed(table, source)
    if expected is not None and len(expected):
        runs = _with_missing(runs, expected)
    return runs.reset_index(drop=True)


def _with_missing(runs: pd.DataFrame, expected: pd.DataFrame) -> pd.DataFrame:
    if "run_id" not in expected or (runs["run_id"] == "").all():
        raise ResultsError("To find missing runs, both tables need a run_id column.")
    planned = with_places(expected, "The expected runs").assign(status="missing", time_s=np.nan)
    planned = _typed(planned, "The expected runs").drop_duplicates("run_id")
    both = pd.concat([runs, planned[~planned["run_id"].isin(runs["run_id"])]])
    position = both["run_id"].map({run: index for index, run in enumerate(planned["run_id"])})
    return both.iloc[np.argsort(position.to_numpy(float), kind="stable")]


def _typed(table: pd.DataFrame, source: str) -> pd.DataFrame:
    names = [canonical(heading) for heading in table.columns]
    found = [name for name in names if name]
    if not set(REQUIRED) <= set(found):
        raise ResultsError(f"{source}: {lacking_columns(found)}")
    for name in found:
        if found.count(name) > 1:
            raise ResultsError(f"{source} has two columns named {name}. Rename or remove one.")
    given = table.loc[:, [bool(name) for name in names]].set_axis(found, axis="columns")

    runs = parse_numbers(given.reindex(columns=list(NUMBERS)))
    words = {name: texts(given[name], name) for name in found if name not in NUMBERS}
    others = [name for name in KNOWN if name not in NUMBERS and name not in words]
    runs = pd.concat([runs, pd.DataFrame("", runs.index, others, dtype=object)], axis="columns")
    runs = runs.assign(**words)
    for name in FLAGS:
        flags = runs[name].str.casefold()
        _refuse(runs, ~flags.isin(_TRUE + _FALSE), name, "Write true or false.")
        runs[name] = flags.isin(_TRUE)
    runs["config"] = runs["config"].where(runs["config"] != "", runs["strategy"])
    runs["sense"] = runs["sense"].str.casefold().str[:3]
    if "final_gap" not in given and (runs.groupby("config")["gap"].nunique() > 1).any():
        # This is no setting but the gap that each run reached, in a unit that we cannot know.
        runs["gap"] = np.nan
    _interpret_statuses(runs)
    _validate(runs)
    numbers = runs[list(NUMBERS)]
    runs[list(NUMBERS)] = numbers.where(numbers.abs() < SOLVER_INFINITY)
    return runs


def texts(column: pd.Series, name: str) -> pd.Series:
    """A column as single lines of text, in which equal values are spelt alike."""
    codes, distinct = pd.factorize(column.astype(object))
    is_name = name in ("instance", "strategy", "config", "run_id", "instance_hash")
    spelt = [_text(value, is_name or name.endswith(("version", "revision"))) for value in distinct]
    return pd.Series(np.array([*spelt, ""], dtype=object)[codes], index=column.index, dtype=object)


def _text(value: object, is_name: bool) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    text = _INVISIBLE.sub("", unicodedata.normalize("NFC", str(value)))
    text = _SPACE_OR_CONTROL.sub(" ", text).strip()
    if is_name and isinstance(value, str):
        # Undo the apostrophe that keeps a spreadsheet from reading a name as a formula.
        return re.sub(r"^'(?=[=+@-])", "", text)
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)


def _interpret_statuses(runs: pd.DataFrame) -> None:
    words = runs["status"]
    blank = words == ""
    _refuse(runs, blank & runs["time_s"].notna(), "status", "Say how the run ended.")
    statuses = words.map({word: interpret(word) for word in words.unique()}).astype(object)
    statuses[blank] = "missing"
    runs["unknown_status"] = words.where(statuses.isna(), "")
    runs["status"] = statuses.where(statuses.notna(), "stopped")
    runs["solved"] = runs["status"].isin(SOLVED)


def _validate(runs: pd.DataFrame) -> None:
    _refuse(runs, runs["instance"] == "", "instance", "Each row must name its instance.")
    _refuse(runs, runs["config"] == "", "strategy", "Each row must name its strategy.")
    _refuse(runs, ~runs["sense"].isin(["", "min", "max"]), "sense", "Write min or max.")
    for name in AMOUNTS:
        _refuse(runs, runs[name] < 0, name, "It cannot be negative.")
    _refuse(runs, runs["time_limit"] == 0, "time_limit", "Leave it empty if there was none.")
    untimed = runs["solved"] & ~(runs["time_s"] < SOLVER_INFINITY)
    _refuse(runs, untimed, "time_s", "A solved run needs a finite time.")


def _refuse(runs: pd.DataFrame, bad: pd.Series, column: str, cure: str) -> None:
    if bad.any():
        place, value = next(iter(runs.loc[bad, column].items()))
        shown = "empty" if pd.isna(value) or value == "" else value
        raise ResultsError(f"{place}: {column} is {shown}. {cure}")
