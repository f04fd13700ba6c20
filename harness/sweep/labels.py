"""Which runs are one configuration, and what it is called."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from harness.sweep.runs import DEFAULTS, Run, format_value, non_default
from solver.filters.strategy import Strategy
from solver.parameters import TABLES

_ALWAYS_SHOWN = {"tag"}
_ORDER = {name: place for place, name in enumerate(["problem", *DEFAULTS])}


@dataclass(eq=False)
class _Variant:
    """The runs that differ in nothing but instance and seed."""

    family: str
    settings: Mapping[str, Any]
    """Those that are not at their default."""
    example: Run

    def value(self, name: str) -> Any:
        return self.settings.get(name, DEFAULTS.get(name))

    def reads(self, name: str) -> bool:
        name = name.partition(".")[0]
        return name == "problem" or name in self.example.values or name in self._relevant

    @cached_property
    def _relevant(self) -> Iterable[str]:
        run = self.example
        if run.external:
            return ()
        # What a user's filter may read does not depend on its code, which need not be at hand.
        anyones: Any = object() if run.filter_hash else None
        return Strategy(run.strategy.removesuffix("+"), function=anyones).relevant(run.parameters)


def labelled(runs: Iterable[Run]) -> list[Run]:
    """Give each run its `config`: its strategy, then what differs among the runs of an instance.

    On one instance, two runs share a label exactly if they differ in nothing but their seed. A
    setting that follows the instance does not split a configuration.
    """
    variants: dict[tuple, _Variant] = {}
    by_instance: dict[str, set[_Variant]] = defaultdict(set)
    keyed = []
    for run in runs:
        key = family, _, settings = _family(run), run.filter_hash, _settings(run)
        if key not in variants:
            variants[key] = _Variant(family, dict(settings), run)
        by_instance[run.instance_hash].add(variants[key])
        keyed.append((run, variants[key]))

    meetings = set(map(frozenset, by_instance.values()))
    contested = {name for meeting in meetings for name in _contested(meeting)}
    rivals = defaultdict(list)
    for meeting in meetings:
        for family, members in _families(meeting).items():
            rivals[family].append(members)
    labels: dict[_Variant, str] = {}
    for family, members in _families(variants.values()).items():
        shown = set() if members[0].example.reference else contested | _ALWAYS_SHOWN
        shown.update(*map(_varying, rivals[family]))
        in_order = sorted(shown, key=lambda name: (_ORDER.get(name, len(_ORDER)), name))
        labels |= _labels(members, in_order, rivals[family])
    return [replace(run, config=labels[variant]) for run, variant in keyed]


def _labels(
    members: Sequence[_Variant], shown: Sequence[str], rivals: Sequence[Sequence[_Variant]]
) -> dict[_Variant, str]:
    """For the variants of one family. Each list of `rivals` meets on some instance."""

    def key(variant: _Variant, names: Iterable[str]) -> tuple:
        return variant.example.filter_hash, *map(variant.value, names)

    telling = list(shown)
    for name in reversed(shown):
        fewer = [other for other in telling if other != name]
        if name not in _ALWAYS_SHOWN and all(
            len({key(variant, fewer) for variant in met}) == len(met) for met in rivals
        ):
            telling = fewer
    configurations = defaultdict(list)
    for variant in members:
        configurations[key(variant, telling)].append(variant)

    several_sources = len({source for source, *_ in configurations}) > 1
    labels: dict[_Variant, str] = {}
    for (source, *_), alike in configurations.items():
        words = [alike[0].family, *filter(None, (_word(name, alike) for name in shown))]
        if several_sources:
            words.append(f"source={(source or 'built-in')[:8]}")
        labels |= dict.fromkeys(alike, " ".join(words))
    return labels


def _word(name: str, alike: Iterable[_Variant]) -> str:
    """`budget=10`, or `budget=10|50` if that depends on the instance."""
    values = dict.fromkeys(variant.value(name) for variant in alike if variant.reads(name))
    if all(value is None for value in values):
        return ""
    return (
        f"{name}={'|'.join('unset' if value is None else format_value(value) for value in values)}"
    )


def _varying(variants: Sequence[_Variant]) -> set[str]:
    names = {name for variant in variants for name in variant.settings}
    return {name for name in names if len({variant.value(name) for variant in variants}) > 1}


def _contested(meeting: Iterable[_Variant]) -> set[str]:
    """The settings on which the compared runs of an instance differ, if they read them."""
    compared = [variant for variant in meeting if not variant.example.reference]
    return {
        name
        for name in _varying(compared) - {"method"}
        if len({variant.value(name) for variant in compared if variant.reads(name)}) > 1
    }


def _families(variants: Iterable[_Variant]) -> dict[str, list[_Variant]]:
    families = defaultdict(list)
    for variant in variants:
        families[variant.family].append(variant)
    return families


def _family(run: Run) -> str:
    method = run.value("method")
    if run.reference:
        return f"{method} reference"
    return run.strategy if run.external or method == "benders" else method


def _settings(run: Run) -> tuple[tuple[str, Any], ...]:
    """With each option of a table under a name of its own, such as `solver_options.MIPFocus`."""
    flat = {name: value for name, value in run.effective_values.items() if name not in TABLES}
    for table in TABLES:
        for key, value in (run.values.get(table) or {}).items():
            text = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
            flat[f"{table}.{key}"] = text
    return non_default(flat | {"problem": run.problem}, "seed")
