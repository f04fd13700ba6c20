"""Writes the configurations as [configurations.NAME] tables, to paste into a sweep file."""

import re
from collections.abc import Sequence

import tomli_w

from analysis.labels import Label
from analysis.questions import REFERENCE
from analysis.study import Study

_LONGEST_NAME = 55
"""A sweep file allows 60 characters, and a name may need a number at its end."""

_INTRODUCTION = """\
# The configurations of this report, in the order of its ranking. To run one again, paste its
# tables into a sweep file, and list its name under `strategies`.
"""


def render_configurations(study: Study, order: Sequence[str]) -> str:
    """TOML for the configurations in `order` that our solver ran, or "" if it ran none."""
    definitions = {
        config: definition
        for config in order
        if (definition := study.configurations[config].definition) is not None
    }
    # A sweep file could not tell a configuration from a strategy or a method of the same name.
    taken = {REFERENCE, "screen", "extensive", "auto"}
    taken.update(definition["strategy"].casefold() for definition in definitions.values())
    blocks = []
    for config, definition in definitions.items():
        stem = name = _name(study.configurations[config].shown)
        number = 0
        while name.casefold() in taken:
            number += 1
            name = f"{stem}-{number}"
        taken.add(name.casefold())
        table = {key: value for key, value in definition.items() if value}
        text = tomli_w.dumps({"configurations": {name: table}}).replace("\n\n", "\n")
        blocks.append(f"\n# {config}\n{text}")
    return _INTRODUCTION + "".join(blocks) if blocks else ""


def _name(label: Label) -> str:
    """A name such as "hybrid-scip-cut_age-10", which keeps a key only if its value says little."""
    words = [label.name]
    for key, value in label.settings.items():
        words += [value] if value[:1].isalpha() and value not in ("true", "false") else [key, value]
    return (
        re.sub(r"[^A-Za-z0-9_+.]+", "-", "-".join(words)).lstrip("-_+.")[:_LONGEST_NAME] or "other"
    )
