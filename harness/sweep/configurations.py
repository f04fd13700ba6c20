"""Named configurations, and what each entry of a `strategies` list refers to."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.questions import REFERENCE
from harness.sweep import data_files
from harness.sweep.axes import Axes, check_values, read_axes
from harness.sweep.matrix import block_runs
from harness.sweep.model import Sweep
from harness.sweep.runs import DEFAULTS, Run
from harness.sweep.solvers import Solver
from harness.sweep.tables import ConfigurationTable, TopLevel, error_prefix, validate
from harness.sweep.toml import table_header
from solver.errors import InputError, suggest
from solver.filters.strategy import BUILT_IN, Strategy
from solver.parameters import METHODS, TABLES
from solver.plugins.source import entry_points

MAX_NAME_LENGTH = 100


@dataclass(frozen=True)
class NamedConfiguration:
    """A checked `[configurations.NAME]` table: a strategy with parameters of its own."""

    name: str
    strategy: Strategy | Solver
    axes: Axes


class Catalogue:
    """The solvers and configurations that a sweep file declares, for use under `strategies`."""

    def __init__(self, top: TopLevel, base: Path, code_folders: Sequence[Path] = ()) -> None:
        """Check the tables of `top`, whose paths are relative to the folder `base`.

        Modules are looked for there, and then in the `code_folders`.
        """
        self.base, self.search = base, [base, *code_folders]
        self.solvers: dict[str, Solver] = {}
        self.configurations: dict[str, NamedConfiguration] = {}
        """By their names in lower case, since a name may be listed in any case."""
        for name, keys in top.solvers.items():
            with error_prefix(table_header("solvers", name)):
                self.solvers[name] = Solver.read(name, keys, base)
        for name, keys in top.configurations.items():
            with error_prefix(table_header("configurations", name)):
                self._add_configuration(_tidy(name), keys, top.configurations)

    def find(self, entry: str) -> NamedConfiguration | Strategy | Solver:
        """Look up one entry of a `strategies` list."""
        if configuration := self.configurations.get(_tidy(entry).casefold()):
            return configuration
        return self._strategy(entry, [each.name for each in self.configurations.values()])

    def _strategy(self, text: str, configuration_names: Sequence[str] = ()) -> Strategy | Solver:
        if text.strip() in self.solvers:
            return self.solvers[text.strip()]
        try:
            return Strategy.parse(text, search=self.search)
        except InputError as error:
            declared = [*configuration_names, *self.solvers]
            if ":" in text or not declared or text.strip().lower() in METHODS:
                raise
            raise InputError(
                f"{text!r} is not a strategy, and the file declares no configuration or solver of "
                f"that name. {suggest(text, [*declared, *BUILT_IN, *entry_points()])}"
            ) from error

    def _add_configuration(self, name: str, keys: Any, all_names: Iterable[str]) -> None:
        if not isinstance(keys, Mapping):
            raise InputError(
                "a configuration needs a table of its own. Write [configurations.NAME], and below "
                "it the keys strategy and parameters."
            )
        table = validate(ConfigurationTable, keys)
        with error_prefix("parameters"):
            axes = read_axes(table.parameters, self.base)
            check_values(axes)
        _check_spelling(name)
        if owner := self._owner_of(name, axes):
            raise InputError(
                f"the name {name!r} is taken by {owner}. Choose another, such as 'my-{name}'."
            )
        with error_prefix("strategy"):
            others = {_tidy(other) for other in all_names} - {name}
            if table.strategy in others and not self._owner_of(table.strategy, {}):
                raise InputError(
                    f"{table.strategy!r} is a configuration, and one configuration cannot build on "
                    "another. Repeat its strategy and its parameters here."
                )
            strategy = self._strategy(table.strategy)
        self.configurations[name.casefold()] = NamedConfiguration(name, strategy, axes)

    def _owner_of(self, name: str, axes: Axes) -> str | None:
        """Say what else this name stands for in a `strategies` list or a report, if anything."""
        folded = name.casefold()
        strategies = [*BUILT_IN, *(each.casefold() for each in entry_points())]
        if folded.removesuffix("+").rstrip() in strategies:
            return "a strategy"
        if folded in map(str.casefold, self.solvers):
            return "a solver"
        if folded in METHODS and axes.get("method") != (folded,):
            return "a method that this configuration does not use"
        if folded in (REFERENCE, *(f"{method} {REFERENCE}" for method in METHODS)):
            return "the reference runs"
        if folded in self.configurations:
            return f"the configuration {self.configurations[folded].name!r}"
        return None


def _tidy(name: str) -> str:
    return " ".join(name.split())


def _check_spelling(name: str) -> None:
    """Refuse a name that could not be printed, or not be told from the syntax around it."""
    if not 0 < len(name) <= MAX_NAME_LENGTH or not name.isprintable():
        raise InputError(f"a name must have 1 to {MAX_NAME_LENGTH} printable characters.")
    if "=" in name or ":" in name:
        raise InputError(
            "a name cannot hold = or :, which mark a setting and a filter of your own."
        )
    if {"vs", "vs."} & set(name.split()):
        raise InputError('a name cannot hold the word vs, which separates the sides of "A vs B".')


def check_names(sweep: Sweep) -> list[str]:
    """Refuse two names for one run. Return warnings about names that may not act as expected."""
    if not any(block.config_name for block in sweep.blocks):
        return []
    named: dict[str, Run] = {}
    renamed = {}
    for block in sorted(sweep.blocks, key=lambda block: block.config_name is None):
        for run in block_runs(sweep, block):
            first = named.setdefault(run.run_id, run) if run.config_name else named.get(run.run_id)
            if first is None or first.config_name == run.config_name:
                continue
            if run.config_name:
                raise InputError(
                    f"the configurations {first.config_name!r} and {run.config_name!r} make the "
                    f"same run on {run.instance}: they differ in no parameter that this run reads. "
                    "List only one of them for it, or give one a `tag` parameter to run both."
                )
            renamed[first.config_name] = run.strategy
    return [
        f"Caution: {strategy} and the configuration {name!r} have runs in common. Each is made "
        f"once, and its result is listed under {name!r} only."
        for name, strategy in renamed.items()
    ]


def definitions(runs: Iterable[Run]) -> dict[str, dict[str, Any]]:
    """For each `config` of these runs, give the `[configurations.NAME]` table that makes it.

    The table has the parameters that the sweep file sets to the same value in all those runs, the
    seed aside. Reference runs and external solvers are left out.
    """
    by_config = defaultdict(list)
    for run in runs:
        if not (run.reference or run.external):
            by_config[run.config].append(run)
    return {
        config: {"strategy": members[0].strategy, "parameters": _shared_parameters(members)}
        for config, members in by_config.items()
    }


def _shared_parameters(runs: Sequence[Run]) -> dict[str, Any]:
    from solver.instances import readers

    stated = {name for run in runs for name in run.values} - {"seed"}
    shared = {}
    for name in filter(stated.__contains__, DEFAULTS):
        # A parameter of one problem family is absent from the runs of the others.
        own = (run for run in runs if run.family in (*readers(name), None))
        value, *others = (run.values.get(name, DEFAULTS[name]) for run in own)
        if any(other != value for other in others):
            continue
        if name == "filter_files":
            shared[name] = {key: data_files.split(each)[0] for key, each in (value or {}).items()}
        elif name in TABLES:
            shared[name] = dict(value or {})
        elif value is not None:
            shared[name] = value
    return shared
