"""A strategy: a filter by name, with or without the aggregate. Parsing one loads no NumPy."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from solver.errors import InputError, suggest
from solver.filters.sklearn_extra import require_sklearn_extra
from solver.parameters import METHODS, USES, Parameters
from solver.parameters.use import EVERY_RUN, Use
from solver.plugins.loading import check_signature, load_filter
from solver.plugins.source import Source, entry_points, find_source

if TYPE_CHECKING:
    from solver.filters.protocol import Filter

BUILT_IN = ("default", "random", "violation", "diversity", "hybrid", "score")


@dataclass(frozen=True)
class Strategy:
    """Build one with `Strategy.parse` or `Strategy.of`."""

    filter_name: str
    aggregate: bool = False
    source: Source | None = None
    function: Filter | None = None

    @classmethod
    def parse(cls, text: str, search: Iterable[str | Path] = ()) -> Strategy:
        """Read a built-in name, an entry point's name or `module:function`, and an optional `+`.

        A module is looked for in the folders of `search`, then on `sys.path`. It is not run.
        """
        if not isinstance(text, str):
            raise InputError(f'A strategy is a name such as "hybrid", not {text!r}.')
        aggregate = text.strip().endswith("+")
        name = text.strip().removesuffix("+").rstrip()
        if name.lower() == "default" and aggregate:
            raise InputError('"default" discards no cut, so it has no "+" form. Use "default".')
        if name.lower() in BUILT_IN:
            return cls(name.lower(), aggregate)
        if ":" in name:
            return cls(name, aggregate, find_source(name, search))
        installed = entry_points()
        if name not in installed and (method := name.lower()) in METHODS:
            raise InputError(
                f"{method!r} is a method, not a strategy. Use --set method={method}, or "
                f'method = "{method}" under [parameters] or in Python.'
            )
        if name not in installed:
            raise InputError(
                f"Unknown strategy {text!r}. {suggest(name, [*BUILT_IN, *installed])} "
                'Name a filter of your own as "module:function".'
            )
        if len(installed[name]) > 1:
            targets = " and ".join(map(repr, sorted(installed[name])))
            raise InputError(f"The strategy {name!r} is installed as {targets}. Name one of them.")
        return cls(name, aggregate, find_source(min(installed[name]), search))

    @classmethod
    def of(cls, function: Filter, aggregate: bool = False) -> Strategy:
        """Wrap a filter that is already in hand, as in a notebook. Sweeps need a name instead."""
        name = getattr(function, "__name__", type(function).__name__)
        check_signature(function, name)
        return cls(name, aggregate, function=function)

    @property
    def name(self) -> str:
        return self.filter_name + "+" * self.aggregate

    @property
    def is_built_in(self) -> bool:
        return self.source is None and self.function is None

    @property
    def source_path(self) -> Path | None:
        """The file of a user's filter."""
        return self.source.path if self.source else None

    @property
    def source_digest(self) -> str | None:
        """A hash of that file and of the user's modules that it imports."""
        return self.source.digest if self.source else None

    def copy_source(self, folder: Path) -> None:
        """Copy what `Strategy.parse(name, search=[folder])` needs to find this same code."""
        if self.source:
            self.source.copy_to(folder)

    @cached_property
    def filter(self) -> Filter | None:
        """The filter itself, imported on first use. None keeps every cut."""
        if self.source:
            return load_filter(self.source)
        if self.function is not None or self.filter_name == "default":
            return self.function
        return getattr(import_module(f"solver.filters.{self.filter_name}"), self.filter_name)

    def relevant(self, parameters: Parameters) -> dict[str, Any]:
        """The parameters that can affect a run of this strategy."""
        return {
            name: value
            for name, value in parameters
            if self._reads(USES.get(name, EVERY_RUN), parameters)
        }

    def _reads(self, use: Use, parameters: Parameters) -> bool:
        if use.methods and parameters.method not in use.methods:
            return False
        if use.filters and not self.is_built_in:
            return True
        if use.when and getattr(parameters, use.when[0]) != use.when[1]:
            return False
        return not use.filters or self.filter_name in use.filters

    def check(self, parameters: Parameters) -> None:
        """Raise an InputError if this strategy cannot run here. Imports a user's filter."""
        if self.relevant(parameters).get("clustering") == "sklearn-extra":
            require_sklearn_extra()
        if self.source and parameters.method == "benders":
            _ = self.filter
