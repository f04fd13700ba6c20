"""Give names to the Python functions in a sweep that is a dict, so that workers can find them."""

import itertools
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from solver.errors import InputError
from solver.filters.strategy import BUILT_IN, Strategy, as_strategy
from solver.parameters import METHODS
from solver.plugins.source import find_source


def name_functions(sweep: Mapping[str, Any]) -> tuple[dict[str, Any], list[Path], list[str]]:
    """Replace each function, class and `Strategy` in a sweep by text.

    Also return the folders in which to look for their modules, and any warnings. A function in a
    `strategies` list becomes a configuration that has the function's name.
    """
    namer = _Namer(sweep)
    named = namer.block(sweep)
    if isinstance(sweep.get("runs"), list | tuple):
        named["runs"] = [namer.block(b) if isinstance(b, Mapping) else b for b in sweep["runs"]]
    configurations = sweep.get("configurations") or {}
    if isinstance(configurations, Mapping) and (configurations or namer.configurations):
        own = {name: namer.configuration(table) for name, table in configurations.items()}
        named["configurations"] = own | {
            name: {"strategy": text} for text, name in namer.configurations.items()
        }
    return named, namer.folders, list(dict.fromkeys(namer.warnings))


class _Namer:
    def __init__(self, sweep: Mapping[str, Any]) -> None:
        self.folders: list[Path] = []
        self.warnings: list[str] = []
        self.configurations: dict[str, str] = {}
        """The name of the configuration that stands for each function, by its `module:name`."""
        tables = (sweep.get(key) for key in ("configurations", "solvers"))
        declared = (str(name) for table in tables if isinstance(table, Mapping) for name in table)
        self._taken = {name.casefold() for name in (*BUILT_IN, *METHODS, "reference", *declared)}

    def block(self, table: Mapping[str, Any]) -> dict[str, Any]:
        named, entries = dict(table), table.get("strategies")
        if _is_object(entries):
            entries = [entries]
        if isinstance(entries, list | tuple):
            named["strategies"] = [self._entry(e) if _is_object(e) else e for e in entries]
        if callable(table.get("problem")):
            named["problem"] = self._target(table["problem"])
        return named

    def configuration(self, table: Any) -> Any:
        if isinstance(table, Mapping) and _is_object(table.get("strategy")):
            return {**table, "strategy": self._text(as_strategy(table["strategy"]))}
        return table

    def _entry(self, value: Any) -> str:
        strategy = as_strategy(value)
        text = self._text(strategy)
        if strategy.function is None:
            return text
        if text not in self.configurations:
            stem, plus = strategy.filter_name.strip("<>"), "+" if strategy.aggregate else ""
            if stem.casefold() in BUILT_IN:
                stem = f"my-{stem}"
            numbered = (f"{stem}-{number}{plus}" for number in itertools.count(2))
            names = itertools.chain([stem + plus], numbered)
            name = next(name for name in names if name.casefold() not in self._taken)
            self._taken.add(name.casefold())
            self.configurations[text] = name
        return self.configurations[text]

    def _text(self, strategy: Strategy) -> str:
        if strategy.source:
            self.folders.append(strategy.source.root)
        if strategy.function is None:
            return strategy.name
        return self._target(strategy.function) + ("+" if strategy.aggregate else "")

    def _target(self, function: Any) -> str:
        """A function from a file has the same runs as in a sweep file. Any other is saved."""
        from solver.plugins import saved, unhashed

        self.warnings += unhashed.named_files(function)
        if target := saved.importable_target(function):
            try:
                source = find_source(target, [Path.cwd()])
                if source.path.samefile(saved.file_of(function)):
                    self.warnings += unhashed.changed_constants(source)
                    return target
            except (InputError, OSError):
                pass  # Its module was loaded in some way that workers cannot repeat.
        folder = Path(_saved_modules().name)
        self.folders.append(folder)
        return saved.save(function, folder)


def _is_object(entry: Any) -> bool:
    return callable(entry) or isinstance(entry, Strategy)


@cache
def _saved_modules() -> tempfile.TemporaryDirectory[str]:
    """The folder for saved functions, until this process ends. Sweep folders take copies."""
    return tempfile.TemporaryDirectory(prefix="cutsweep-")
