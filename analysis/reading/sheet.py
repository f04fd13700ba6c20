"""A table's raw cells, and how to find its header among the first rows of a file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from analysis.columns import REQUIRED
from analysis.errors import ResultsError
from analysis.options import Options
from analysis.reading.headings import possible_columns, two_row_header

MAX_ROWS = 2_000_000  # A table is held in memory as text, several times over.
HEADER_SEARCH_ROWS = 100  # Titles and comments may stand above the header.


@dataclass(frozen=True)
class Sheet:
    """A table as it was read, before its headings and values are interpreted."""

    source: str
    """What to call the table in a message."""
    cells: pd.DataFrame
    """The cells under the table's own headings. The index holds each row's file and line."""
    decimal_mark: str = "."
    """The usual decimal mark for the file's delimiter: a comma if that is a semicolon."""
    guessed_encoding: bool = False
    comments: tuple[str, ...] = ()
    """The places of the comment rows that were left out."""


def from_frame(table: pd.DataFrame, source: str) -> Sheet:
    """A sheet from a DataFrame. A named index becomes a column."""
    if table.columns.nlevels > 1:
        raise two_row_header(source)
    if any(name is not None and name not in table for name in table.index.names):
        table = table.reset_index()
    places = [f"{source}, row {row}" for row in range(1, len(table) + 1)]
    return Sheet(source, table.set_axis(places).set_axis(list(map(str, table)), axis="columns"))


def refuse_if_too_long(source: object, rows: int) -> None:
    if rows > MAX_ROWS:
        raise ResultsError(f"{source} has {rows:,} rows; the limit is {MAX_ROWS:,}. Split it.")


def likeness_to_header(cells: Sequence[str], options: Options) -> tuple[int, int]:
    """A score for a row: (required columns that it names, filled cells). The header scores best."""
    filled = [cell for cell in cells if cell.strip()]
    if len(filled) < 2:
        return 0, 0
    return len(possible_columns(filled, options) & set(REQUIRED)), len(filled)


def from_rows(
    source: str, header: list[str], rows: Iterable[tuple[str, list[str]]], hint: str
) -> Sheet:
    """A sheet from (place, cells) rows, without blank rows, comments and repeats of the header.

    `hint` tells the user what to do about a row that has more cells than the header.
    """
    width = max((at for at, title in enumerate(header, 1) if title.strip()), default=0)
    kept, comments = {}, []
    for place, cells in rows:
        if cells == header or not "".join(cells).strip():
            continue
        if is_comment(cells[0]) or (cells[0].startswith("#") and not "".join(cells[1:])):
            comments.append(place)
        elif any(cell.strip() for cell in cells[width:]):
            raise ResultsError(f"{place} has more cells than the header. {hint}")
        else:
            kept[place] = cells[:width] + [""] * (width - len(cells))
    table = pd.DataFrame(list(kept.values()), list(kept), header[:width], dtype=object)
    return Sheet(source, table, comments=tuple(comments))


def is_comment(text: str) -> bool:
    """Whether a line is a comment. "# " needs its space, since "#1" may name an instance."""
    return text.lstrip().startswith(("# ", "##", "% ", "// ", "```"))
