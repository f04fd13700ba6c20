"""Gathers the content that the web page and the LaTeX article share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from analysis.finding import Finding, failed_checks
from analysis.headline import Headline
from analysis.statistics import Numbers
from analysis.statistics.ranking import leads_with_ranking
from analysis.study import Study
from analysis.tables import ShownTable, arrange_tables
from analysis.wording import count

if TYPE_CHECKING:
    from analysis.figures import Picture


@dataclass(frozen=True)
class Document:
    title: str
    sizes: str
    """How many instances, configurations and runs there are, in words."""
    headline: Headline
    findings: Sequence[Finding]
    tables: Sequence[ShownTable]
    pictures: Sequence["Picture"]
    main_picture: str
    """The name of the picture that the page shows unfolded, below the main tables."""


def compose(
    title: str,
    study: Study,
    numbers: Numbers,
    findings: Sequence[Finding],
    headline: Headline,
    steps: pd.DataFrame,
) -> Document:
    from analysis.figures import draw_figures  # Only this needs matplotlib.

    sizes = (
        count(len(study.problems), "instance"),
        count(len(study.configs), "configuration"),
        count((study.runs["status"] != "missing").sum(), "run"),
    )
    tables = arrange_tables(study, numbers)
    if failed := failed_checks(findings):
        tables = [table.without_highlights() for table in tables]
    pictures = draw_figures(study, numbers, steps, failed)
    main_picture = "forest" if leads_with_ranking(study) else "performance_profile"
    if study.declared:
        main_picture = ""  # Each question has its own.
    return Document(title, ", ".join(sizes), headline, findings, tables, pictures, main_picture)
