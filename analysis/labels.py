"""Labels such as "hybrid big_m=path budget=10": which problem, and which way to solve it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from analysis.columns import CONDITIONS, METHOD_PARAMETERS, PROBLEM_PARAMETERS
from analysis.runs import texts

RUN_KEY = ["problem", "config", "seed", "reference"]


@dataclass(frozen=True)
class Label:
    """A name, and the settings that follow it."""

    name: str
    settings: Mapping[str, str]

    @classmethod
    def parse(cls, text: str) -> "Label":
        name, *rest = re.split(r" ([A-Za-z_]\w*)=", text)
        return cls(name, dict(zip(rest[::2], rest[1::2], strict=True)))

    def without(self, *keys: str) -> "Label":
        return Label(self.name, {k: v for k, v in self.settings.items() if k not in keys})

    def __str__(self) -> str:
        return " ".join([self.name, *(f"{key}={value}" for key, value in self.settings.items())])


def identify(runs: pd.DataFrame) -> pd.DataFrame:
    """Add `problem`, and leave in `config` only what says how the problem was solved."""
    runs = runs.copy()
    labels = {text: Label.parse(text) for text in runs["config"].unique()}
    runs["problem"] = _instances(runs)
    for key in PROBLEM_PARAMETERS:
        stated = runs["config"].map({t: label.settings.get(key, "") for t, label in labels.items()})
        values = runs[key] if (runs[key] != "").any() else stated
        if values.nunique() > 1:
            runs["problem"] = _append(runs["problem"], key, values)
    methods = {text: str(label.without(*PROBLEM_PARAMETERS)) for text, label in labels.items()}
    runs["config"] = runs["config"].map(methods).astype(object)
    for key in METHOD_PARAMETERS:
        runs["config"] = _told_apart(runs, key)
    return runs


def _append(labels: pd.Series, key: str, values: pd.Series) -> pd.Series:
    return labels.where(values == "", labels + f" {key}=" + values.astype(object))


def _instances(runs: pd.DataFrame) -> pd.Series:
    """Each instance's name, with the start of its hash if the name has several contents."""
    names, hashes = runs["instance"], runs["instance_hash"]
    contents = hashes.where(hashes != "").groupby(names).transform("nunique")
    distinct = hashes.unique()
    length = 6
    while len({digest[:length] for digest in distinct}) < len(distinct):
        length += 1
    return names.where((contents < 2) | (hashes == ""), names + " #" + hashes.str[:length])


def _told_apart(runs: pd.DataFrame, key: str) -> pd.Series:
    """The labels, with `key` added to those that cover several of its values on one problem."""
    values = texts(runs[key], key)
    stated = values.where(values != "")
    if stated.nunique() < 2:
        return runs["config"]
    alike = [runs[name] for name in RUN_KEY if name != "seed" or key in CONDITIONS]
    clash = stated.groupby(alike).transform("nunique") > 1
    ambiguous = runs["config"].isin(runs.loc[clash, "config"])
    return _append(runs["config"], key, values.where(ambiguous, ""))


def baselines_named(name: str, configs: list[str]) -> list[str]:
    """The configuration with this label, or else all that have its name and settings."""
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


def closest_baseline(config: str, baselines: list[str]) -> str:
    """The first of the baselines that contradict the fewest of `config`'s settings."""
    if config in baselines:
        return config
    own = Label.parse(config).settings

    def contradictions(baseline: str) -> int:
        return sum(own.get(k, v) != v for k, v in Label.parse(baseline).settings.items())

    return min(baselines, key=contradictions)
