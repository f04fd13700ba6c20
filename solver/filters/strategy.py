"""A strategy: a filter by name, with or without the aggregate. Parsing one loads no NumPy."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from solver.errors import InputError, suggest
from solver.filters.setup import Setup
from solver.filters.sklearn_extra import require_sklearn_extra
from solver.parameters import METHODS, Parameters
from solver.plugins.loading import check_signature, load_filter, name_of, takes_arguments
from solver.plugins.source import Source, entry_points, find_source

if TYPE_CHECKING:
    from solver.filters.protocol import Filter

_BUDGETED = ("budget", "feasibility_first")
_CLUSTERING = (*_BUDGETED, "clustering", "distance", "dbscan_radius", "dbscan_min_cuts")
FILTER_READS = {
    "default": (),
    "random": _BUDGETED,
    "violation": _BUDGETED,
    "diversity": _CLUSTERING,
    "hybrid": _CLUSTERING,
    "score": (*_BUDGETED, "efficacy_weight", "parallelism_weight", "orthogonality_weight"),
    "scip_hybrid": ("feasibility_first",),
}
"""The built-in filters, each with the names of the parameters that it reads."""
BUILT_IN = tuple(FILTER_READS)
FILTER_PARAMETERS = {"filter_options", "filter_files"}.union(*FILTER_READS.values())
"""A user's filter may read any of these."""


@dataclass(frozen=True)
class Strategy:
    """A filter, and whether the aggregate of the cuts that it discards is added too.

    Build one with `Strategy.parse` or `Strategy.of`.

    Attributes:
        filter_name: The name of the filter, with no `+`.
        aggregate: Whether to add the violation-weighted mean of the discarded cuts.
        source: The files of a filter that was named as `module:function` or by an entry point.
        function: The filter that was given to `Strategy.of`.

    Example:
        >>> from cutsweep import Strategy
        >>> strategy = Strategy.parse("hybrid+")
        >>> strategy.filter_name, strategy.aggregate
        ('hybrid', True)
    """

    filter_name: str
    aggregate: bool = False
    source: Source | None = None
    function: Filter | type | None = None

    @classmethod
    def parse(cls, text: str, search: Iterable[str | Path] = ()) -> Strategy:
        """Find a strategy by its name. A user's module is read, but not yet run.

        Args:
            text: A built-in name, an entry point's name or `module:function`. A final `+` adds the
                aggregate cut.
            search: The folders in which to look for the module, before those of `sys.path`.

        Returns:
            The strategy.

        Raises:
            InputError: The name is unknown, or the module is missing or has a syntax error.

        Example:
            >>> from cutsweep import Strategy
            >>> Strategy.parse(" Violation + ").name
            'violation+'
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
    def of(cls, function: Filter | type, aggregate: bool = False) -> Strategy:
        """Make a strategy from a filter that you hold as an object, as in a notebook.

        Args:
            function: A function of `(pool, k, context)`, an object that can be called so, or the
                class of such objects.
            aggregate: Whether to add the aggregate cut too, as a `+` does.

        Returns:
            The strategy, which has the function's name.

        Raises:
            InputError: `function` cannot be called with those three arguments.

        Example:
            >>> from cutsweep import Strategy
            >>> def first(pool, k, context):
            ...     return range(k)
            >>> Strategy.of(first, aggregate=True).name
            'first+'
        """
        name = name_of(function)
        check_signature(function, name)
        return cls(name, aggregate, function=function)

    @property
    def name(self) -> str:
        """The name as `Strategy.parse` reads it, such as "hybrid+"."""
        return f"{self.filter_name}+" if self.aggregate else self.filter_name

    @property
    def is_built_in(self) -> bool:
        """Whether the filter is one of cutsweep's own."""
        return self.source is None and self.function is None

    @property
    def has_budget(self) -> bool:
        """Whether the `budget` parameter applies, which it does to all but two built-in ones."""
        return not self.is_built_in or "budget" in FILTER_READS[self.filter_name]

    @property
    def source_path(self) -> Path | None:
        """The file that defines a filter named as `module:function`, or None for any other."""
        return self.source.path if self.source else None

    @property
    def source_digest(self) -> str | None:
        """A hash of `source_path` and of the user's modules that it imports, or None."""
        return self.source.digest if self.source else None

    def copy_source(self, folder: Path) -> None:
        """Copy a user's filter, so that `Strategy.parse(name, search=[folder])` finds its code.

        Args:
            folder: Where to put the copies. A built-in or installed filter needs none.

        Raises:
            InputError: The filter's files have changed since the strategy was parsed.
        """
        if self.source:
            self.source.copy_to(folder)

    @cached_property
    def filter(self) -> Any:
        """The filter or its class, which is imported on first use. It is None for `default`."""
        if self.source:
            return load_filter(self.source)
        if self.function is not None or self.filter_name == "default":
            return self.function
        return getattr(import_module(f"solver.filters.{self.filter_name}"), self.filter_name)

    def relevant(self, parameters: Parameters) -> dict[str, Any]:
        """Pick out the parameters that can affect a run of this strategy.

        Args:
            parameters: All parameters of the run.

        Returns:
            Their values by name, without those that neither the method nor the filter reads.

        Example:
            >>> from cutsweep import Parameters, Strategy
            >>> "clustering" in Strategy.parse("violation").relevant(Parameters())
            False
        """
        from solver.instances import ignored  # It loads NumPy, and stands above the filters.

        unread = ignored(parameters, self)
        return {name: value for name, value in parameters if name not in unread}

    def check(self, parameters: Parameters) -> None:
        """Check that this strategy can run on this machine. This imports a user's filter.

        Args:
            parameters: The parameters of the run.

        Raises:
            InputError: The filter cannot be imported, has the wrong signature, or needs a package
                that is missing.
        """
        if parameters.clustering == "sklearn-extra" and "clustering" in self.relevant(parameters):
            require_sklearn_extra()
        if self.source and "filter_options" in self.relevant(parameters):
            _ = self.filter

    def for_one_solve(self, parameters: Parameters) -> Strategy:
        """Get the filter ready for a solve: check its data files, and build it if it is a class.

        Args:
            parameters: The parameters of the solve.

        Returns:
            The strategy with a new instance in place of its class, or else this very strategy.

        Raises:
            InputError: One of the `filter_files` does not exist.
        """
        if self.is_built_in or "filter_files" not in self.relevant(parameters):
            return self
        setup = Setup(parameters=parameters)
        for name, path in setup.files.items():
            if not path.is_file():
                raise InputError(f"filter_files.{name}: there is no file {path.absolute()}.")
        if not inspect.isclass(self.filter):
            return self
        build: Callable[..., Any] = self.filter
        instance = build(setup) if takes_arguments(build, 1) else build()
        return replace(self, source=None, function=instance)


AnyStrategy = str | Strategy | Callable[..., Any]
"""A strategy's name, a `Strategy`, a filter, or the class of a filter."""


def as_strategy(value: AnyStrategy) -> Strategy:
    """Turn whatever a user may give as a strategy into a `Strategy`."""
    if isinstance(value, Strategy):
        return value
    return Strategy.of(value) if callable(value) else Strategy.parse(value)
