"""The report as one HTML page that needs no other file and no network."""

import base64
from collections.abc import Sequence
from itertools import groupby

import jinja2

from analysis.checks import Finding
from analysis.figures import Picture
from analysis.study import Study
from analysis.tables.model import Table
from analysis.wording import count

DETAILS_SHOWN = 200
"""The page lists this many lines of a finding; checks.csv has them all."""

_LONG_TABLES = ("pairwise", "per_instance")


def render_page(
    title: str,
    study: Study,
    findings: Sequence[Finding],
    tables: Sequence[Table],
    pictures: Sequence[Picture],
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("analysis.output", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.filters["groups"] = _groups
    sizes = (
        count(len(study.problems), "instance"),
        count(len(study.configs), "configuration"),
        count((study.runs["status"] != "missing").sum(), "run"),
    )
    return environment.get_template("page.html.j2").render(
        title=title,
        sizes=sizes,
        findings=findings,
        details_shown=DETAILS_SHOWN,
        short_tables=[table for table in tables if table.name not in _LONG_TABLES],
        pictures=pictures,
        long_tables=[table for table in tables if table.name in _LONG_TABLES],
    )


def _groups(table: Table) -> list[tuple[str, int]]:
    """Each shared heading with the number of columns that it spans; nothing if there is none."""
    groups = [(name, len(list(same))) for name, same in groupby(c.group for c in table.columns)]
    return groups if any(name for name, _ in groups) else []
