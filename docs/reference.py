"""Write reference.md from what the code declares: `python -m docs.reference`."""

import json
from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo
from typer.main import get_command

from docs.markdown import table
from harness.cli import app
from harness.sweep.tables import (
    ConfigurationTable,
    QuestionTable,
    ReportSettings,
    SolverTable,
    TopLevel,
)
from slurm.settings import SlurmSettings
from solver.filters.strategy import FILTER_PARAMETERS, FILTER_READS
from solver.instances import readers
from solver.parameters import PROBLEM_PARAMETERS, USES, Parameters

PAGE = Path(__file__).with_suffix(".md")


def page() -> str:
    fields = Parameters.model_fields
    problem = {name: fields[name] for name in PROBLEM_PARAMETERS}
    method = {name: field for name, field in fields.items() if name not in problem}
    parts = [
        "# Reference",
        "This page lists every command, parameter and key of a sweep file. "
        "`make generated-docs` writes it from the code.",
        "## Commands",
        "Type each after `cutsweep`. An argument in square brackets may be left out.",
        *commands(),
        "## Parameters",
        "A parameter has the same name after `--set`, in a sweep file and in Python. "
        "An empty default means that it is unset. The last column names the problem family, "
        "methods, filters or setting that it applies to, and is empty if it applies to all.",
        "These parameters define the problem, so they can change the optimum:",
        parameters(problem),
        "These parameters control how the problem is solved:",
        parameters(method),
    ]
    for title, place, model in (
        ("The sweep file", "at the top of the file, before any table", TopLevel),
        ("A configuration's table", "under `[configurations.NAME]`", ConfigurationTable),
        ("A question's table", "under `[[compare]]`", QuestionTable),
        ("The slurm table", "under `[slurm]`", SlurmSettings),
        ("The report table", "under `[report]`", ReportSettings),
        ("A solver's table", "under `[solvers.NAME]`", SolverTable),
    ):
        keys = table(["Key", "Default", "Meaning"], rows(model.model_fields))
        parts += [f"## {title}", f"These keys go {place}.", keys]
    return "\n\n".join(parts) + "\n"


def commands() -> Iterator[str]:
    group: Any = get_command(app)
    for name, command in group.commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        usage = " ".join([name, *map(argument, arguments)])
        yield f"### `{usage}`"
        yield " ".join(command.help.split())
        items = [f"- `{argument(each).strip('[].')}`: {each.help}" for each in arguments]
        items += [option(each) for each in command.params if each not in arguments]
        yield "\n".join(items)


def argument(declared: Any) -> str:
    name = declared.metavar or declared.name.upper()
    return f"[{name}]..." if declared.nargs == -1 else name


def option(declared: Any) -> str:
    value = "" if declared.is_flag else declared.metavar or declared.name.upper()
    form = " ".join(filter(None, [*(declared.secondary_opts or declared.opts), value]))
    default = declared.show_default if isinstance(declared.show_default, str) else declared.default
    notes = [f"Default: {default}."] * isinstance(default, str) + ["Required."] * declared.required
    meaning = f"Do not {declared.help[0].lower()}{declared.help[1:]}"
    return " ".join([f"- `{form}`:", meaning if declared.secondary_opts else declared.help, *notes])


def parameters(fields: Mapping[str, FieldInfo]) -> str:
    cells = ([*row, only_for(name)] for name, row in zip(fields, rows(fields), strict=True))
    return table(["Name", "Default", "Meaning", "Only for"], cells)


def only_for(name: str) -> str:
    families, role = readers(name), USES[name]
    words = {"networks": "networks", "stochastic": "two-stage"}
    family = [words[each] for each in families] if len(families) == 1 else []
    filters = [each for each, reads in FILTER_READS.items() if name in reads]
    if name in FILTER_PARAMETERS and len(filters) in (0, len(FILTER_READS) - 1):
        filters = ["filters" if filters else "your filters"]
    methods = dict.fromkeys(chain(*families.values())) if role.is_optional else ()
    needs = [each if isinstance(each, str) else f"{role.when[0]} = {each}" for each in role.when]
    return ", ".join([*family, *(needs[1:] or needs or filters or methods)])


def rows(fields: Mapping[str, FieldInfo]) -> Iterator[list[str]]:
    for name, field in fields.items():
        written = json.dumps(field.default).removesuffix(".0")
        default = "" if field.default in (None, "", [], {}, [{}]) else f"`{written}`"
        assert field.description, f"{name} needs a description"
        yield [f"`{name}`", default, field.description]


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
