"""Parses numbers, also as spreadsheets write them: 1234.5, 1234,5, 1.234,5 or 1 234.5."""

import re
from collections.abc import Iterable
from contextlib import suppress

import pandas as pd

from analysis.columns import FRACTIONS
from analysis.errors import ResultsError

BLANKS = {"", "?", "-", "--", "–", "—", "na", "n/a", "#n/a", "<na>", "nan", "none", "null"}
_OTHER_MARK = {".": ",", ",": "."}
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{other}\d{{3}})+(\{mark}\d*)?")
    for mark, other in _OTHER_MARK.items()
}


def parse_numbers(table: pd.DataFrame, usual_mark: str = ".") -> pd.DataFrame:
    """Every column as floats, with NaN for blanks. The index names the rows in errors.

    "1,234" can mean two things. The other numbers of its column decide, or else those of the
    table, or else `usual_mark`, the decimal mark that goes with the file's delimiter.
    """
    if usual_mark == "." and not any(dtype.kind in "mM" for dtype in table.dtypes):
        # Plain numbers, as programs write them, parse ten times faster this way.
        with suppress(ValueError, TypeError):
            return table.mask(table.isin([""])).astype(float)
    texts = {
        name: column.astype(object).where(column.notna(), "").map(_tidy).astype(object)
        for name, column in table.items()
        if not pd.api.types.is_numeric_dtype(column)
    }
    marks = {name: _certain_marks(column.unique()) for name, column in texts.items()}
    table_marks = set().union(*marks.values())
    parsed = table.copy()
    for name, column in texts.items():
        parsed[name] = _parse_column(column, marks[name] or table_marks, usual_mark)
    return parsed.astype(float)


def _tidy(value: object) -> str:
    text = str(value).strip().replace("−", "-").replace("∞", "inf").casefold()
    return "" if text in BLANKS else re.sub(r"^'|(?<=\d)[\s'’](?=\d{3}(?!\d))", "", text)


def _certain_mark(text: str) -> str | None:
    """The decimal mark that `text` must have, or None if the text alone does not tell."""
    last = max(text.rfind("."), text.rfind(","))
    if last < 0 or _AMBIGUOUS.fullmatch(text):
        return None
    return text[last] if text.count(text[last]) == 1 else _OTHER_MARK[text[last]]


def _certain_marks(texts: Iterable[str]) -> set[str]:
    return {mark for text in texts if (mark := _certain_mark(text))}


def _parse_column(column: pd.Series, marks: set[str], usual_mark: str) -> pd.Series:
    distinct = [text for text in column.unique() if text]
    if not marks:
        # Thousands are grouped in some numbers only, but fixed decimals appear in all of them.
        marks = {mark for mark in ".," if all(mark in text for text in distinct)}
        if not any(_OTHER_MARK[usual_mark] in text for text in distinct):
            marks = {usual_mark}
    values = {"": float("nan")}
    for text in distinct:
        try:
            values[text] = _parse(text, marks, percent=column.name in FRACTIONS)
        except ValueError as error:
            place = column.index[column == text][0]
            raise ResultsError(f"{place}: {column.name} is {text!r}, which {error}.") from None
    return column.map(values)


def _parse(text: str, marks: set[str], percent: bool) -> float:
    if percent and text.endswith("%"):
        return _parse(text[:-1].strip(), marks, percent=False) / 100
    if _AMBIGUOUS.fullmatch(text) and len(marks) != 1:
        raise ValueError("may have thousands or decimals. Save it without thousands separators")
    mark = _certain_mark(text) or min(marks, default=".")
    if _GROUPED[mark].fullmatch(text):
        text = text.replace(_OTHER_MARK[mark], "")
    try:
        return float(text.replace(mark, "."))
    except ValueError:
        raise ValueError("is not a number. Write it with no unit, or leave it empty") from None
