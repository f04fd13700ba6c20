"""Each configuration's parameters, the label that is shown for it, and its baseline."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from analysis.columns import CONDITIONS, DEFAULTS, METHOD_PARAMETERS, PROBLEM_PARAMETERS
from analysis.finding import Finding
from analysis.labels import Label, baselines_named, is_default, short_label
from analysis.reading import texts
from analysis.wording import listing

Definition = Mapping[str, Any]
"""The keys `strategy` and `parameters` of a sweep file's [configurations.NAME] table."""

_OUR_COLUMNS = ["instance_hash", "code_revision", "package_version"]


@dataclass(frozen=True)
class Configuration:
    """One way to solve the instances: a strategy or solver, with its parameters."""

    stored_label: str
    """The label in the `config` column of the report's DataFrames and CSV files."""
    strategy: str
    settings: Mapping[str, frozenset[str]]
    """The values that each parameter has in its runs: several if it depends on the instance."""
    definition: Definition | None
    """How to write the configuration in a sweep file, if it is one of our solver's."""


def describe_configurations(
    runs: pd.DataFrame, defaults: Mapping[str, Any], definitions: Mapping[str, Definition]
) -> dict[str, Configuration]:
    """The configurations of the runs, each under the label that the report shows for it.

    `defaults` are our solver's, so they apply only to configurations that it ran.
    """
    settings = _settings(runs)
    strategies = runs.groupby("config", sort=False)["strategy"].first()
    is_ours = (runs[_OUR_COLUMNS] != "").any(axis="columns") & (runs["method"] != "external")
    ours = set(runs.loc[is_ours, "config"])
    given = _by_method_label(definitions)
    labelled_keys = list(dict.fromkeys(k for c in settings for k in Label.parse(c).settings))
    configurations, shown = {}, {}
    for stored, own in settings.items():
        known = {**DEFAULTS, **defaults} if stored in ours else DEFAULTS
        strategy, definition = strategies[stored], given.get(stored)
        if definition is None and stored in ours and defaults:
            definition = _definition(Label.parse(stored), strategy, own, defaults)
        configurations[stored] = Configuration(stored, strategy, own, definition)
        shown[stored] = _shown_label(configurations[stored], labelled_keys, known)
    while clashes := [text for text, n in Counter(shown.values()).items() if n > 1]:
        shown = {stored: stored if text in clashes else text for stored, text in shown.items()}
    return {shown[stored]: configuration for stored, configuration in configurations.items()}


def _settings(runs: pd.DataFrame) -> dict[str, dict[str, frozenset[str]]]:
    """Each configuration's parameters: from their columns, or else from its label."""
    settings = {
        config: {k: frozenset(text.split("|")) for k, text in Label.parse(config).settings.items()}
        for config in runs["config"].unique()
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


def _single_values(settings: Mapping[str, frozenset[str]]) -> dict[str, str]:
    return {key: min(values) for key, values in settings.items() if len(values) == 1}


def _shown_label(
    configuration: Configuration, labelled_keys: Sequence[str], defaults: Mapping[str, Any]
) -> str:
    """The stored label without its defaults.

    A reader takes an absent setting for the default. So if other labels name a parameter, a label
    that lacks it gains it, unless its value is the default or the user named the configuration.
    """
    label = Label.parse(short_label(configuration.stored_label, defaults))
    if label.name != configuration.strategy:
        return str(label)
    values = _single_values(configuration.settings)
    added = {
        key: values[key]
        for key in labelled_keys
        if values.get(key) and key in defaults and not is_default(key, values[key], defaults)
        if key != "method" and not values[key].startswith("{")
    }
    merged = {**added, **label.settings}
    return str(Label(label.name, {key: merged[key] for key in labelled_keys if key in merged}))


def _by_method_label(definitions: Mapping[str, Definition]) -> dict[str, Definition]:
    """The definitions under labels without problem parameters, with the parameters they share."""
    merged: dict[str, Definition] = {}
    for text, definition in definitions.items():
        label = str(Label.parse(text).without(*PROBLEM_PARAMETERS))
        own = definition.get("parameters") or {}
        earlier = merged[label]["parameters"] if label in merged else own
        shared = {k: v for k, v in own.items() if v is not None and earlier.get(k) == v}
        merged[label] = {"strategy": definition["strategy"], "parameters": shared}
    return merged


def _definition(
    label: Label, strategy: str, settings: Mapping[str, frozenset[str]], defaults: Mapping[str, Any]
) -> Definition:
    """A definition from the table's columns. Limits belong to it only if its label names them."""
    parameters: dict[str, Any] = {}
    for key, text in _single_values(settings).items():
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
    if name in configurations and Label.parse(name).settings:
        return [name]
    shown = {each.stored_label: label for label, each in configurations.items()}
    by_label = [shown[stored] for stored in baselines_named(name, list(shown))]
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
        return apart, agrees.count(False), -sum(agrees), len(Label.parse(baseline).settings)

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
