"""The report as one HTML page that needs no other file and no network."""

import base64
from itertools import groupby

import jinja2

from analysis.output.document import Document
from analysis.tables import ShownTable
from analysis.wording import count

DETAILS_SHOWN = 200
"""The page lists this many lines of a finding; checks.csv has them all."""


def render_page(document: Document) -> str:
    """The page's HTML, with its styles, script and figures inside it."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("analysis.output", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.filters["groups"] = _groups
    warnings = sum(finding.level == "warning" for finding in document.findings)
    pictures = {picture.name: picture for picture in document.pictures}
    answers = document.headline.answers
    names = [f"question_{n + 1}" for n in range(len(answers))] if len(answers) > 1 else ["forest"]
    questions = [
        (question, sentences, pictures.pop(name, None))
        for (question, sentences), name in zip(answers.items(), names, strict=False)
    ]
    return environment.get_template("page.html.j2").render(
        vars(document),
        questions=questions,
        main_picture=pictures.pop(document.main_picture, None),
        pictures=list(pictures.values()),
        tables=[table for table in document.tables if not table.repeats],
        warnings=count(warnings, "warning") if warnings else "",
        details_shown=DETAILS_SHOWN,
    )


def _groups(table: ShownTable) -> list[tuple[str, int]]:
    """Each shared heading with the number of columns that it spans; nothing if there is none."""
    groups = [(name, len(list(same))) for name, same in groupby(c.group for c in table.columns)]
    return groups if any(name for name, _ in groups) else []
