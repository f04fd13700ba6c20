"""Reads tables of results, in any supported format and layout, into typed and valid runs.

`files` reads the cells, `headings` finds our columns among them, `layout` arranges one row per
run, and `runs` converts and validates the values.
"""

from analysis.reading.decimals import parse_numbers
from analysis.reading.runs import SOLVER_INFINITY, Results, load_runs, named_sources
from analysis.reading.words import texts, tidy

__all__ = [
    "SOLVER_INFINITY",
    "Results",
    "load_runs",
    "named_sources",
    "parse_numbers",
    "texts",
    "tidy",
]
