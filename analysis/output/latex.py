r"""Tables as LaTeX floats that need only \usepackage{booktabs,graphicx}."""

import math
import unicodedata
from collections.abc import Sequence
from functools import cache
from itertools import groupby
from typing import TypeVar

from analysis.labels import Label
from analysis.tables.model import Cell, Column, Table

_T = TypeVar("_T")

_ROWS_PER_PAGE = 50
_CHARACTERS_PER_LINE = 105
"""About what fits an article's text width once a table is scaled to the smallest legible size."""

_SYMBOLS = {
    **{character: "\\" + character for character in "_%&#${}"},
    # These four would otherwise join a command before them, or form a ligature.
    **{character: "{" + character + "}" for character in "[*`'"},
    "-": "-{}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': r"\texttt{\char34}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "×": r"$\times$",
    "–": "--",
    "—": "---",
    "†": r"$\dagger$",
    "‡": r"$\ddagger$",
    "\u00a0": "~",
    "°": r"$^\circ$",
    "µ": r"$\mu$",
    **{
        letter: f"\\{command}{{}}"
        for letter, command in zip(
            "ßøØæÆœŒłŁı", ("ss", "o", "O", "ae", "AE", "oe", "OE", "l", "L", "i"), strict=True
        )
    },
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def escape(text: str) -> str:
    """`text` as ASCII that prints as itself. What pdflatex has no glyph for prints as [U+4E2D]."""
    return "".join(map(_character, text))


@cache
def _character(character: str) -> str:
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character)
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    if "α" <= character <= "ω" and character not in "ος":
        name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name}$"
    return f"{{[}}U+{ord(character):04X}]"


def render_table(table: Table) -> str:
    """One float, or one for each page of a table that needs several."""
    first, *rest = table.columns
    bands = [[first, *band] for band in _bands(first, rest)] if table.wraps else [table.columns]
    pages = _evenly(range(len(first.cells)), _ROWS_PER_PAGE)
    parts = [(band, rows) for band in bands for rows in pages]
    floats = []
    for number, (columns, rows) in enumerate(parts, 1):
        caption = table.caption if number == 1 else f"{table.title}, continued."
        if len(parts) > 1:
            caption += f" Part {number} of {len(parts)}."
        label = table.name.replace("_", "-") + (f"-{number}" if number > 1 else "")
        floats.append(_float(columns, rows, caption, label))
    # LaTeX can hold back only a few floats, so each part gets its page at once.
    return "% Needs \\usepackage{booktabs,graphicx}.\n" + "\\clearpage\n".join(floats)


def _evenly(items: Sequence[_T], at_most: int) -> list[Sequence[_T]]:
    size = math.ceil(len(items) / math.ceil(len(items) / at_most))
    return [items[start : start + size] for start in range(0, len(items), size)]


def _bands(first: Column, rest: Sequence[Column]) -> list[Sequence[Column]]:
    def width(column: Column) -> int:
        texts = [*_heading_lines(column), *(cell.text for cell in column.cells)]
        return max(map(len, texts)) + 2

    room = max(_CHARACTERS_PER_LINE - width(first), _CHARACTERS_PER_LINE // 2)
    return _evenly(rest, max(1, room // max(map(width, rest))))


def _heading_lines(column: Column) -> list[str]:
    label = Label.parse(column.heading)
    return [label.name, *(f"{key}={value}" for key, value in label.settings.items())]


def _float(columns: Sequence[Column], rows: Sequence[int], caption: str, label: str) -> str:
    body = [_column(column, rows) for column in columns]
    lines = [
        r"\begin{table}[!htbp]",
        r"\centering",
        rf"\caption{{{escape(caption)}}}",
        rf"\label{{tab:{label}}}",
        r"\smallskip" + (r"\scriptsize" if len(rows) > _ROWS_PER_PAGE // 2 else r"\small"),
        r"\setlength{\tabcolsep}{4pt}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{''.join('l' if column.is_text else 'r' for column in columns)}}}",
        r"\toprule",
        *_group_headings(columns),
        _row([_heading(column) for column in columns]),
        r"\midrule",
        *map(_row, zip(*body, strict=True)),
        r"\bottomrule",
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _heading(column: Column) -> str:
    lines = [escape(line) for line in _heading_lines(column)]
    return (
        lines[0] if len(lines) == 1 else r"\shortstack[r]{\strut " + r"\\\strut ".join(lines) + "}"
    )


def _group_headings(columns: Sequence[Column]) -> list[str]:
    cells, rules, start = [], [], 1
    for group, members in groupby(column.group for column in columns):
        size = len(list(members))
        cells.append(rf"\multicolumn{{{size}}}{{c}}{{{escape(group)}}}")
        if group:
            rules.append(rf"\cmidrule(lr){{{start}-{start + size - 1}}}")
        start += size
    return [_row(cells), " ".join(rules)] if rules else []


def _column(column: Column, rows: Sequence[int]) -> list[str]:
    cells = [column.cells[row] for row in rows]
    widest = "" if column.is_text else max((cell.mark for cell in cells), key=len)
    return [_cell(cell, widest) for cell in cells]


def _cell(cell: Cell, widest_mark: str) -> str:
    text = escape(cell.text)
    if cell.style == "best":
        text = rf"\textbf{{{text}}}"
    mark = rf"\textsuperscript{{{escape(cell.mark)}}}" if cell.mark else ""
    if cell.mark == widest_mark or not widest_mark:
        return text + mark
    # Every number leaves room for the column's widest mark, so that digits line up.
    return rf"{text}\rlap{{{mark}}}\phantom{{\textsuperscript{{{escape(widest_mark)}}}}}"


def render_document(tables: Sequence[str], figures: Sequence[tuple[str, str]]) -> str:
    """An article that includes the named tables and the (name, caption) figures."""
    lines = [
        r"\documentclass{article}",
        r"\usepackage[margin=2.4cm]{geometry}",
        r"\usepackage{booktabs,graphicx}",
        r"\begin{document}",
        *(rf"\input{{tables/{name}}}" for name in tables),
        r"\clearpage",
    ]
    for name, caption in figures:
        lines += [
            r"\begin{figure}[!htbp]",
            r"\centering",
            r"\includegraphics[width=\linewidth,height=0.85\textheight,keepaspectratio]"
            rf"{{figures/{name}.pdf}}",
            rf"\caption{{{escape(caption)}}}",
            rf"\label{{fig:{name.replace('_', '-')}}}",
            r"\end{figure}",
        ]
    return "\n".join([*lines, r"\end{document}", ""])
