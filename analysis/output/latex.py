r"""Tables as LaTeX floats that need only \usepackage{booktabs,graphicx}."""

import math
import textwrap
from collections.abc import Sequence
from itertools import groupby
from typing import TypeVar

from analysis.finding import Finding, caveats, failed_checks
from analysis.headline import Headline
from analysis.labels import Label
from analysis.output.document import Document
from analysis.output.latex_text import escape, prose
from analysis.tables.model import Cell, Column, ShownTable
from analysis.wording import listing

_T = TypeVar("_T")

_LINES_PER_PAGE = 50
_CHARACTERS_PER_LINE = 105
"""About what fits an article's text width once a table is scaled to the smallest legible size."""

_NAME_WIDTH, _HEADING_WIDTH = 44, 24
_DETAILS_SHOWN = 5


def render_table(table: ShownTable, findings: Sequence[Finding]) -> str:
    """One float, or one for each page of a table that needs several.

    A table goes into a paper on its own, so its caption says what the checks found.
    """
    first, *rest = table.columns
    bands = [[first, *band] for band in _bands(first, rest)] if table.wraps else [table.columns]
    height = max(len(_lines(cell.text)) for c in table.columns if c.is_text for cell in c.cells)
    pages = _evenly(range(len(first.cells)), max(1, _LINES_PER_PAGE // height))
    parts = [(band, rows) for band in bands for rows in pages]
    failed = failed_checks(findings)
    warnings = caveats(f for f in findings if f.level == "warning" and not f.blocks_verdicts)
    floats = []
    for number, (columns, rows) in enumerate(parts, 1):
        caption = prose(table.caption if number == 1 else f"{table.title}, continued.")
        if len(parts) > 1:
            caption += f" Part {number} of {len(parts)}."
        if failed:
            caption += rf" \textbf{{Failed checks:}} {prose(failed)}."
        if warnings and table.compares and number == 1:
            caption += f" Caution: {prose(warnings)}."
        label = table.name.replace("_", "-") + (f"-{number}" if number > 1 else "")
        size = r"\scriptsize" if len(rows) * height > _LINES_PER_PAGE // 2 else r"\small"
        floats.append(_float(columns, rows, caption, label, size))
    # LaTeX can hold back only a few floats, so each part gets its page at once.
    return "% Needs \\usepackage{booktabs,graphicx}.\n" + "\\clearpage\n".join(floats)


def _lines(text: str, width: int = _NAME_WIDTH) -> list[str]:
    return textwrap.wrap(text, width) if len(text) > width else [text]


def _evenly(items: Sequence[_T], at_most: int) -> list[Sequence[_T]]:
    """Split the items into the fewest slices of `at_most` items, of about equal size."""
    size = math.ceil(len(items) / math.ceil(len(items) / at_most))
    return [items[start : start + size] for start in range(0, len(items), size)]


def _bands(first: Column, rest: Sequence[Column]) -> list[Sequence[Column]]:
    """Split the columns `rest` into groups that each fit a page's width beside `first`."""

    def width(column: Column) -> int:
        texts = [*_heading_lines(column), *(f"{cell.text} {cell.aside}" for cell in column.cells)]
        return min(max(map(len, texts)), _NAME_WIDTH) + 2

    room = max(_CHARACTERS_PER_LINE - width(first), _CHARACTERS_PER_LINE // 2)
    return _evenly(rest, max(1, room * len(rest) // sum(map(width, rest))))


def _heading_lines(column: Column) -> list[str]:
    label = column.heading if isinstance(column.heading, Label) else Label(column.heading)
    parts = [label.name, *(f"{key}={value}" for key, value in label.settings.items())]
    return [line for part in parts for line in _lines(part, _HEADING_WIDTH)]


def _float(
    columns: Sequence[Column], rows: Sequence[int], caption: str, label: str, size: str
) -> str:
    body = [_column(column, rows) for column in columns]
    lines = [
        r"\begin{table}[!htbp]",
        r"\centering",
        rf"\caption{{{caption}}}",
        rf"\label{{tab:{label}}}",
        rf"\smallskip{size}",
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
    if column.is_text:
        return [_name(cell) for cell in cells]
    # Every number leaves room for the column's widest mark and aside, so that digits line up.
    mark, aside = (
        max((getattr(cell, part) for cell in cells), key=len) for part in ("mark", "aside")
    )
    return [
        _number(cell)
        + _padded(_raised(cell.mark), _raised(mark))
        + _padded(_after(cell.aside), _after(aside))
        for cell in cells
    ]


def _name(cell: Cell) -> str:
    lines = [escape(line) for line in _lines(cell.text)]
    text = r"\\".join(lines) + _raised(cell.mark)
    return rf"\begin{{tabular}}[t]{{@{{}}l@{{}}}}{text}\end{{tabular}}" if lines[1:] else text


def _number(cell: Cell) -> str:
    return rf"\textbf{{{escape(cell.text)}}}" if cell.style == "best" else escape(cell.text)


def _raised(mark: str) -> str:
    return rf"\textsuperscript{{{escape(mark)}}}" if mark else ""


def _after(aside: str) -> str:
    return f"~{escape(aside)}" if aside else ""


def _padded(text: str, widest: str) -> str:
    return text if len(text) == len(widest) else rf"\rlap{{{text}}}\phantom{{{widest}}}"


def render_document(document: Document) -> str:
    """An article with the opening sentences, the findings, and all tables and figures."""
    lines = [
        r"\documentclass{article}",
        r"\usepackage[margin=2.4cm]{geometry}",
        r"\usepackage{booktabs,graphicx}",
        r"\begin{document}",
        r"\sloppy",
        rf"\section*{{{prose(document.title)}}}",
        *_opening(document.headline),
        *_findings([f for f in document.findings if f.level in ("error", "warning")]),
        *(rf"\input{{tables/{table.name}}}" for table in document.tables),
        r"\clearpage",
    ]
    for picture in document.pictures:
        lines += [
            r"\begin{figure}[!htbp]",
            r"\centering",
            r"\includegraphics[width=\linewidth,height=0.85\textheight,keepaspectratio]"
            rf"{{figures/{picture.name}.pdf}}",
            rf"\caption{{{prose(picture.caption)}}}",
            rf"\label{{fig:{picture.name.replace('_', '-')}}}",
            r"\end{figure}",
        ]
    return "\n".join([*lines, r"\end{document}", ""])


def _opening(headline: Headline) -> list[str]:
    lines = [rf"\textbf{{{prose(headline.conclusion)}}} {prose(' '.join(headline.evidence))}"]
    for question, sentences in headline.answers.items():
        items = [rf"\item {prose(sentence)}" for sentence in sentences]
        lines += [
            rf"\subsection*{{{prose(question)}}}",
            r"\begin{itemize}",
            *items,
            r"\end{itemize}",
        ]
    return [*lines, prose(headline.caution)]


def _findings(findings: Sequence[Finding]) -> list[str]:
    items = [
        rf"\item[{f.level.capitalize()}] {prose(f.message)} "
        rf"{{\small {prose(listing(f.details, _DETAILS_SHOWN, '; '))}}}"
        for f in findings
    ]
    return [r"\begin{description}", *items, r"\end{description}"] if items else []
