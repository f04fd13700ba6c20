"""A formatted table, from which both the HTML and the LaTeX are written."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from analysis.labels import Label
from analysis.wording import aligned


class Cell(NamedTuple):
    text: str
    key: float | None = None
    """The number that the cell sorts by. A cell of a text column sorts by its text."""
    mark: str = ""
    """A superscript."""
    style: str = ""
    """One of "best", "unsolved" and "failed", or none."""
    aside: str = ""
    """Text that follows in smaller type, such as an interval."""


@dataclass(frozen=True)
class Column:
    heading: str | Label
    cells: Sequence[Cell]
    group: str = ""
    """A heading that neighbouring columns share."""
    is_text: bool = False


@dataclass(frozen=True)
class ShownTable:
    name: str
    title: str
    caption: str
    columns: Sequence[Column]
    wraps: bool = False
    """Whether columns after the first may continue in a further table when the page is full."""
    compares: bool = False
    """Whether the table compares configurations, so that its caption needs the warnings."""
    repeats: bool = False
    """Whether the page omits the table, since it shows the same elsewhere. LaTeX keeps it."""
    is_main: bool = False
    """Whether the page shows the table unfolded."""

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))

    def without_highlights(self) -> "ShownTable":
        """The table without stars and bold type, for results that are wrong or rest on a guess."""

        def plain(cell: Cell) -> Cell:
            style = "" if cell.style == "best" else cell.style
            return cell._replace(mark=cell.mark.strip("*"), style=style)

        columns = [replace(column, cells=list(map(plain, column.cells))) for column in self.columns]
        caption = (
            f"{self.caption} Stars and bold type are withheld." if self.compares else self.caption
        )
        return replace(self, columns=columns, caption=caption)


def sort_key(value: Any) -> float | None:
    return None if pd.isna(value) else float(value)


def names(heading: str, values: Iterable[str]) -> Column:
    return Column(heading, [Cell(value) for value in values], is_text=True)


def numbers(
    heading: str | Label, values: pd.Series, decimals: int = 2, unit: str = "", group: str = ""
) -> Column:
    texts = aligned(values, decimals, unit)
    return Column(heading, list(map(Cell, texts, map(sort_key, values))), group)
