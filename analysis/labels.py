"""The labels of configurations, such as "hybrid big_m=path budget=10".

A sweep is checked with these functions before it runs, so this module imports no pandas.
"""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from analysis.errors import ResultsError

CHOICES_SHOWN = 30
"""An error lists this many names to choose from, which is about a screenful."""


class Label(NamedTuple):
    """A name, and the settings that follow it. `parse` reads its text, and `str` writes it."""

    name: str
    pairs: tuple[tuple[str, str], ...] = ()
    """Each `key=value` in its order. If a key occurs twice, its last value counts."""

    @classmethod
    def parse(cls, text: str) -> "Label":
        name, *rest = re.split(r" ([A-Za-z_]\w*(?:\.[^\s=]+)?)=", text)
        return cls(name, tuple(zip(rest[::2], rest[1::2], strict=True)))

    @property
    def settings(self) -> dict[str, str]:
        return dict(self.pairs)

    def with_settings(self, settings: Mapping[str, str]) -> "Label":
        """A label of the same name, with these settings in place of its own."""
        return Label(self.name, tuple(settings.items()))

    def without(self, *keys: str) -> "Label":
        return self.with_settings({k: v for k, v in self.pairs if k not in keys})

    def without_defaults(self, defaults: Mapping[str, Any]) -> "Label":
        return self.without(*(k for k, v in self.settings.items() if is_default(k, v, defaults)))

    def __str__(self) -> str:
        return " ".join([self.name, *map("=".join, self.pairs)])


def is_default(key: str, text: str, defaults: Mapping[str, Any]) -> bool:
    """Whether `text` spells the default of parameter `key`. False if its default is unknown."""
    if key not in defaults:
        return False
    default = defaults[key]
    if default is None:
        return text in ("", "unset")
    if isinstance(default, bool):
        return text.lower() == str(default).lower()
    if isinstance(default, int | float):
        try:
            return float(text) == default
        except ValueError:
            return False
    return text == str(default)


def labels_named(wanted: Label, labels: Collection[Label]) -> list[Label]:
    """The label that equals `wanted`, or else every label that has its name and its settings.

    Letter case is ignored. "default" finds both "default big_m=path" and "default big_m=global".
    """

    def parts(label: Label) -> set[tuple[str, str]]:
        pairs = [("", label.name), *label.settings.items()]
        return {(key.casefold(), value.casefold()) for key, value in pairs}

    if wanted in labels:
        return [wanted]
    fitting = [label for label in labels if parts(label) >= parts(wanted)]
    return [label for label in fitting if parts(label) == parts(wanted)][:1] or fitting


def find_configuration(name: str, labels: Collection[Label], defaults: Mapping[str, Any]) -> Label:
    """The one label that the user means by `name`. Raises ResultsError for none or several.

    If several labels have the name and its settings, the one whose other settings are at their
    defaults is meant.
    """
    wanted = Label.parse(name)
    fitting = labels_named(wanted, labels)
    alike = [
        label
        for label in labels
        if label.name == wanted.name
        and label.without_defaults(defaults).settings == wanted.without_defaults(defaults).settings
    ]
    for found in (fitting, alike):
        if len(found) == 1:
            return found[0]
    problem = "fits several configurations" if fitting else "is not a configuration"
    choices = [repr(str(label)) for label in fitting or labels]
    shown = ", ".join(choices[:CHOICES_SHOWN]) + (", ..." if choices[CHOICES_SHOWN:] else "")
    raise ResultsError(f"{name!r} {problem}. Choose from: {shown}.")
