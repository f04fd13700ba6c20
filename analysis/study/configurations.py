"""Each configuration's parameters, the label that is shown for it, and its baseline."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from analysis.columns import CONDITIONS, DEFAULTS, METHOD_PARAMETERS, PROBLEM_PARAMETERS
from analysis.finding import Finding
from analysis.labels import Label, is_default, labels_named
from analysis.options import Options
from analysis.reading.words import texts
from analysis.wording import listing

Definition = Mapping[str, Any]
"""The keys `strategy` and `parameters` of a sweep file's [configurations.NAME] table."""

_Values = Mapping[str, Any]

_OUR_COLUMNS = ["instance_hash", "code_revision", "package_version"]


@dataclass(frozen=True)
class Configuration:
    """One way to solve the instances: a strategy or solver, with its parameters."""

    stored: Label
    """The label in the `config` column of the report's DataFrames and CSV files."""
    shown: Label
    """The label in its sentences, tables and figures."""
    strategy: str
    settings: Mapping[str, frozenset[str]]
    """The values that each parameter has in its runs: several if it depends on the instance."""
    definition: Definition | None
    """How to write the configuration in a sweep file, if it is one of our solver's."""


def describe_configurations(runs: pd.DataFrame, options: Options) -> dict[str, Configuration]:
    """The configurations of the runs, each under its text in their `config` column.

    From here on a label is data. The defaults are our solver's, so they apply only to
    configurations that it ran.
    """
    labels = {config: Label.parse(config) for config in runs["config"].unique()}
    strategies = runs.groupby("config", sort=False)["strategy"].first()
    is_ours = (runs[_OUR_COLUMNS] != "").any(axis="columns") & (runs["method"] != "external")
    ours = set(runs.loc[is_ours, "config"])
    given = _by_method_label(options.configurations)
    labelled_keys = list(dict.fromkeys(key for label in labels.values() for key in label.settings))
    found = {}
    for config, settings in _settings(runs, labels).items():
        label, strategy = labels[config], strategies[config]
        defaults = options.defaults if config in ours else {}
        values = {key: min(each) for key, each in settings.items() if len(each) == 1}
        definition = given.get(label)
        if definition is None and defaults:
            definition = _definition(label, strategy, values, defaults)
        shown = _shown_label(label, strategy, values, labelled_keys, {**DEFAULTS, **defaults})
        found[config] = Configuration(label, shown, strategy, settings, definition)
    while clashes := {s for s, n in Counter(str(c.shown) for c in found.values()).items() if n > 1}:
        for config, each in found.items():
            if str(each.shown) in clashes:
                found[config] = replace(each, shown=each.stored)
    return found


def _settings(
    runs: pd.DataFrame, labels: Mapping[str, Label]
) -> dict[str, dict[str, frozenset[str]]]:
    """Each configuration's parameters: from their columns, or else from its label."""
    settings = {
        config: {key: frozenset(text.split("|")) for key, text in label.pairs}
        for config, label in labels.items()
    }
    for key in METHOD_PARAMETERS:
        if all(value == "" or pd.isna(value) for value in runs[key].unique()):
            continue
        pairs = runs[["config", key]].drop_duplicates()
        values = texts(pairs[key], key)
        found: dict[str, set[str]] = {}
        for config, value in zip(pairs["config"], values, strict=True):
            if value or (key in DEFAULTS and key not in settings[config]):
                found.setdefault(config, set()).add(value)
        for config, distinct in found.items():
            settings[config][key] = frozenset(distinct)
    return settings


def _shown_label(
    stored: Label, strategy: str, values: _Values, labelled_keys: Sequence[str], defaults: _Values
) -> Label:
    """The stored label without its defaults.

    A reader takes an absent setting for the default. So if other labels name a parameter, a label
    that lacks it gains it, unless its value is the default or the user named the configuration.
    """
    label = stored.without_defaults(defaults)
    if label.name != strategy:
        return label
    added = {
        key: values[key]
        for key in labelled_keys
        if values.get(key) and key in defaults and not is_default(key, values[key], defaults)
        if key != "method" and not values[key].startswith("{")
    }
    merged = {**added, **label.settings}
    return label.with_settings({key: merged[key] for key in labelled_keys if key in merged})


def _by_method_label(definitions: Mapping[str, Definition]) -> dict[Label, Definition]:
    """The definitions under labels without problem parameters, with the parameters they share."""
    merged: dict[Label, Definition] = {}
    for text, definition in definitions.items():
        label = Label.parse(text).without(*PROBLEM_PARAMETERS)
        own = definition.get("parameters") or {}
        earlier = merged[label]["parameters"] if label in merged else own
        shared = {k: v for k, v in own.items() if v is not None and earlier.get(k) == v}
        merged[label] = {"strategy": definition["strategy"], "parameters": shared}
    return merged


def _definition(label: Label, strategy: str, values: _Values, defaults: _Values) -> Definition:
    """A definition from the table's columns. Limits belong to it only if its label names them."""
    parameters: dict[str, Any] = {}
    for key, text in values.items():
        is_condition = key in CONDITIONS and key not in label.settings
        if not text or key not in defaults or is_condition or is_default(key, text, defaults):
            continue
        parameters[key] = text
        if not isinstance(defaults[key], str) and key != "tag":
            with suppress(ValueError):
                parameters[key] = json.loads(text)
    return {"strategy": strategy, "parameters": parameters}


def find_baselines(name: str, configurations: Mapping[str, Configuration]) -> list[str]:
    """The configurations that the baseline's `name` fits: by label, or else by strategy."""
    if name in configurations and configurations[name].shown.pairs:
        return [name]
    shown = {each.stored: config for config, each in configurations.items()}
    by_label = [shown[stored] for stored in labels_named(Label.parse(name), shown)]
    return by_label or [label for label, each in configurations.items() if each.strategy == name]


def assign_baselines(
    runs: pd.DataFrame,
    configurations: Mapping[str, Configuration],
    baselines: list[str],
    notices: list[Finding],
) -> dict[str, str]:
    """Give each configuration the baseline whose parameters are closest to its own.

    In the result, each baseline is followed by the configurations that are compared with it.
    """
    problems = runs.groupby("config")["problem"].agg(set) if len(baselines) > 1 else {}
    settings = {config: each.settings for config, each in configurations.items()}
    keys = dict.fromkeys(key for baseline in baselines for key in settings[baseline])
    varying = [key for key in keys if len({settings[b].get(key) for b in baselines}) > 1]

    def agreement(config: str, baseline: str) -> dict[str, bool]:
        own, other = settings[config], settings[baseline]
        return {key: bool(own[key] & other[key]) for key in varying if key in own and key in other}

    def distance(config: str, baseline: str) -> tuple[bool, int, int, int]:
        agrees = list(agreement(config, baseline).values())
        apart = len(baselines) > 1 and problems[config].isdisjoint(problems[baseline])
        return (
            apart,
            agrees.count(False),
            -sum(agrees),
            len(configurations[baseline].shown.settings),
        )

    closest, mismatches = {}, []
    for config in configurations:
        distances = {baseline: distance(config, baseline) for baseline in baselines}
        closest[config] = (
            config if config in baselines else min(baselines, key=distances.__getitem__)
        )
        if differing := [
            k for k, agrees in agreement(config, closest[config]).items() if not agrees
        ]:
            mismatches.append(f"{config} differs from {closest[config]} in {listing(differing)}")
    if mismatches:
        message = (
            "No baseline has the same settings as these configurations, so their ratios mix "
            "several effects."
        )
        caveat = "some baselines have other settings"
        notices.append(Finding("warning", "baseline", message, tuple(mismatches), caveat))
    order = sorted(closest, key=lambda c: (baselines.index(closest[c]), c != closest[c]))
    return {config: closest[config] for config in order}
