"""The labels of configurations, such as "hybrid big_m=path budget=10".

A sweep is checked with these functions before it runs, so this module imports no pandas.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from analysis.errors import ResultsError


@dataclass(frozen=True)
class Label:
    """A label split into its name and the `key=value` settings that follow the name."""

    name: str
    settings: Mapping[str, str]

    @classmethod
    def parse(cls, text: str) -> "Label":
        name, *rest = re.split(r" ([A-Za-z_]\w*(?:\.[^\s=]+)?)=", text)
        return cls(name, dict(zip(rest[::2], rest[1::2], strict=True)))

    def without(self, *keys: str) -> "Label":
        return Label(self.name, {k: v for k, v in self.settings.items() if k not in keys})

    def __str__(self) -> str:
        return " ".join([self.name, *(f"{key}={value}" for key, value in self.settings.items())])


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


def short_label(label: str, defaults: Mapping[str, Any]) -> str:
    """The label without the settings that are at their defaults."""
    parsed = Label.parse(label)
    needless = [key for key, text in parsed.settings.items() if is_default(key, text, defaults)]
    return str(parsed.without(*needless))


def baselines_named(name: str, configs: Sequence[str]) -> list[str]:
    """The label that equals `name`, or else every label that has its name and its settings.

    Letter case is ignored. "default" finds both "default big_m=path" and "default big_m=global".
    """
    if name in configs:
        return [name]
    wanted = Label.parse(name.casefold())
    labels = {config: Label.parse(config.casefold()) for config in configs}
    exact = [config for config, label in labels.items() if label == wanted]
    return exact[:1] or [
        config
        for config, label in labels.items()
        if label.name == wanted.name and wanted.settings.items() <= label.settings.items()
    ]


def find_configuration(name: str, configs: Sequence[str], defaults: Mapping[str, Any]) -> str:
    """The one label among `configs` that `name` means. Raises ResultsError for none or several.

    If several labels have the name and its settings, the one whose other settings are at their
    defaults is meant.
    """
    configs = list(dict.fromkeys(configs))
    fitting = baselines_named(name, configs)
    if len(fitting) == 1:
        return fitting[0]
    short = [short_label(config, defaults) for config in configs]
    wanted = Label.parse(short_label(name, defaults))
    plain = [c for c, text in zip(configs, short, strict=True) if Label.parse(text) == wanted]
    if len(plain) == 1:
        return plain[0]
    problem = "fits several configurations" if fitting else "is not a configuration"
    choices = fitting or configs
    shown = ", ".join(map(repr, choices[:30])) + (", ..." if len(choices) > 30 else "")
    raise ResultsError(f"{name!r} {problem}. Choose from: {shown}.")
