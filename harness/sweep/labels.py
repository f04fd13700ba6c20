"""Group runs into configurations, and give each configuration its label, the run's `config`.

A label is a *head*, which is a configuration's name or else its strategy, followed by the settings
that tell it from other configurations: "hybrid budget=10".
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from analysis.labels import Label
from harness.sweep.runs import DEFAULTS, Run, format_value, non_default
from solver.filters.strategy import Strategy
from solver.parameters import PROBLEM_PARAMETERS, TABLES

_ORDER = {name: index for index, name in enumerate(["strategy", "problem", *DEFAULTS])}
_CIRCUMSTANCES = {"time_limit", "threads", "problem", *PROBLEM_PARAMETERS}
"""The settings that say what is solved and with which resources, and not by which method."""


@dataclass(eq=False)
class _Variant:
    """A set of runs that differ in nothing but instance and seed."""

    head: str
    is_named: bool
    """Whether `head` is a name from `[configurations]`."""
    settings: Mapping[str, Any]
    """The strategy, and the settings that are not at their default."""
    example: Run

    def value(self, name: str) -> Any:
        return self.settings.get(name, DEFAULTS.get(name))

    def reads(self, name: str) -> bool:
        """Whether the setting `name` can affect these runs."""
        name = name.partition(".")[0]
        is_stated = name in ("strategy", "problem") or name in self.example.values
        return is_stated or name in self._relevant

    @cached_property
    def _relevant(self) -> Iterable[str]:
        run = self.example
        if run.external:
            return ()
        # Every user's filter may read the same parameters, so any object can stand for its code.
        any_filter: Any = object() if run.filter_hash else None
        strategy = Strategy(run.strategy.removesuffix("+"), function=any_filter)
        return strategy.relevant(run.parameters)


def labelled(runs: Iterable[Run], merged: Iterable[Run] = ()) -> list[Run]:
    """Return the `runs` of one sweep file, then those `merged` from others, with `config` set.

    On one instance, two runs with the same head share a label exactly if they differ in nothing
    but their seed. A setting that only changes from instance to instance, such as a longer time
    limit for larger ones, does not split a configuration.
    """
    own, merged = list(runs), list(merged)
    merged_names, doubtful_names = _names_of_merged(own, merged)
    names = [*(run.config_name for run in own), *merged_names]

    variants: dict[tuple, _Variant] = {}
    by_instance: dict[str, set[_Variant]] = defaultdict(set)
    keyed = []
    for run, name in zip([*own, *merged], names, strict=True):
        head, settings = name or _head(run), _settings(run)
        key = head, bool(name), run.filter_hash, settings
        if key not in variants:
            variants[key] = _Variant(head, bool(name), dict(settings), run)
        by_instance[run.instance_hash].add(variants[key])
        keyed.append((run, variants[key]))

    line_ups = set(map(frozenset, by_instance.values()))
    labels = _label_variants(variants.values(), line_ups, doubtful_names)
    return [replace(run, config=labels[variant]) for run, variant in keyed]


def _names_of_merged(
    own: Sequence[Run], merged: Sequence[Run]
) -> tuple[list[str | None], set[str]]:
    """Choose the configuration name of each run that came from another sweep folder.

    A run takes the name that this sweep gives to the same settings, or else keeps its name. Also
    return the names that were kept without a match: another sweep may mean something else by them.
    """
    if not any(run.config_name for run in (*own, *merged)):
        return [None] * len(merged), set()
    own_settings = {_settings(run) for run in own}
    own_names = defaultdict(set)
    for run in own:
        own_names[_method(run)].add(run.config_name)
    names, doubtful = [], set()
    for run in merged:
        name, fitting = run.config_name, own_names[_method(run)]
        if len(fitting) == 1 and (name is None or _settings(run) in own_settings):
            (name,) = fitting
        if name and name not in fitting:
            doubtful.add(name)
        names.append(name)
    return names, doubtful


def _label_variants(
    variants: Iterable[_Variant], line_ups: set[frozenset[_Variant]], doubtful_names: set[str]
) -> dict[_Variant, str]:
    """Label every variant. A line-up is the set of variants that run on some one instance."""
    contested = {name for line_up in line_ups for name in _contested(line_up)}
    rivals = defaultdict(list)
    unlike_named: dict[str, set[str]] = defaultdict(set)
    for line_up in line_ups:
        for head, members in _by_head(line_up).items():
            rivals[head].append(members)
            unlike_named[head] |= _unlike_named(members, line_up)

    labels: dict[_Variant, str] = {}
    for head, members in _by_head(variants).items():
        if not any(variant.is_named for variant in members):
            splitting = {"tag"}
            shown = set() if members[0].example.reference else contested | splitting
            shown |= unlike_named[head]
        elif head in doubtful_names or not all(variant.is_named for variant in members):
            splitting = _varying(members) - _CIRCUMSTANCES
            shown = set(splitting)
        else:
            splitting = _varying(members) & {"tag"}
            shown = set(splitting)
        shown.update(*map(_varying, rivals[head]))
        in_order = sorted(shown, key=lambda name: (_ORDER.get(name, len(_ORDER)), name))
        labels |= _labels(members, in_order, splitting, rivals[head])
    return labels


def _labels(
    members: Sequence[_Variant],
    shown: Sequence[str],
    splitting: set[str],
    rivals: Sequence[Sequence[_Variant]],
) -> dict[_Variant, str]:
    """Label the variants of one head with the `shown` settings.

    The variants are split into configurations by the `splitting` settings, and by as few others as
    keep apart the variants within each list of `rivals`, which share an instance.
    """

    def key(variant: _Variant, names: Iterable[str]) -> tuple:
        return variant.example.filter_hash, *map(variant.value, names)

    needed = list(shown)
    for name in reversed(shown):
        fewer = [other for other in needed if other != name]
        if name not in splitting and all(
            len({key(variant, fewer) for variant in group}) == len(group) for group in rivals
        ):
            needed = fewer
    configurations = defaultdict(list)
    for variant in members:
        configurations[key(variant, needed)].append(variant)

    several_sources = len({source for source, *_ in configurations}) > 1
    labels: dict[_Variant, str] = {}
    for (source, *_), alike in configurations.items():
        pairs = [(name, text) for name in shown if (text := _text(name, alike)) is not None]
        if several_sources:
            pairs.append(("source", (source or "built-in")[:8]))
        labels |= dict.fromkeys(alike, str(Label(alike[0].head, tuple(pairs))))
    return labels


def _text(name: str, alike: Iterable[_Variant]) -> str | None:
    """A setting's value in a label: `10`, or `10|50` if it follows the instance. None if unset."""
    values = dict.fromkeys(variant.value(name) for variant in alike if variant.reads(name))
    if all(value is None for value in values):
        return None
    return "|".join("unset" if value is None else format_value(value) for value in values)


def _varying(variants: Sequence[_Variant]) -> set[str]:
    """The settings that do not have the same value in all these variants."""
    names = {name for variant in variants for name in variant.settings}
    return {name for name in names if len({variant.value(name) for variant in variants}) > 1}


def _contested(line_up: Iterable[_Variant]) -> set[str]:
    """The settings that differ among the unnamed variants of one instance that read them."""
    compared = [each for each in line_up if not (each.example.reference or each.is_named)]
    return {
        name
        for name in _varying(compared) - {"strategy", "method"}
        if len({variant.value(name) for variant in compared if variant.reads(name)}) > 1
    }


def _unlike_named(members: Sequence[_Variant], line_up: Iterable[_Variant]) -> set[str]:
    """The non-default settings that set `members` apart from a named variant of their strategy.

    If `best` names budget = 10 of the axis [5, 10], the other run stays "hybrid budget=5".
    """
    head = members[0].head
    named = [each for each in line_up if each.is_named and _head(each.example) == head]
    return {
        name
        for variant in (members if named else ())
        for name, value in variant.settings.items()
        if any(other.value(name) != value for other in named)
    }


def _by_head(variants: Iterable[_Variant]) -> dict[str, list[_Variant]]:
    groups = defaultdict(list)
    for variant in variants:
        groups[variant.head].append(variant)
    return groups


def _head(run: Run) -> str:
    """The head of an unnamed run's label: its strategy, or its method if that uses no filter."""
    method = run.value("method")
    if run.reference:
        return f"{method} reference"
    return run.strategy if run.external or method == "benders" else method


def _method(run: Run) -> tuple:
    """How a run solves, whatever its instance and its resources. Equal methods may share a name.

    The problem family is part of it, since each family ignores the other families' parameters.
    """
    settings = tuple(pair for pair in _settings(run) if pair[0] not in _CIRCUMSTANCES)
    return run.family, run.reference, run.filter_hash, settings


def _settings(run: Run) -> tuple[tuple[str, Any], ...]:
    """The run's strategy and non-default settings, seed aside, as sorted (name, value) pairs.

    Each entry of a table of options is a setting of its own, such as `solver_options.MIPFocus`.
    """
    flat = {name: value for name, value in run.effective_values.items() if name not in TABLES}
    for table in TABLES:
        for key, value in (run.values.get(table) or {}).items():
            text = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
            flat[f"{table}.{key}"] = text
    problem = run.problem
    if run.problem_files:
        problem = f"{problem}({','.join(run.problem_files.values())})"
    return non_default(flat | {"strategy": run.strategy, "problem": problem}, "seed")
