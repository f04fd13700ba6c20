"""What a filter is given before the solve starts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import Any

from solver.errors import InputError, suggest
from solver.parameters import Parameters


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup:
    """The settings of a solve, which the constructor of a filter class receives.

    Such a class is built once for each solve, before the clock starts. Its instance is then called
    like any other filter.

    Attributes:
        parameters: The parameters of the solve.

    Example:
        >>> import cutsweep
        >>> class Scaled:
        ...     def __init__(self, setup):
        ...         self.sign = setup.options["sign"]
        ...     def __call__(self, pool, k, context):
        ...         return (self.sign * pool.violations).argsort()[:k]
        >>> cutsweep.solve("pglib:case5_pjm", Scaled, filter_options={"sign": -1}).status
        'optimal'
    """

    parameters: Parameters = field(default_factory=Parameters)

    @property
    def options(self) -> Mapping[str, Any]:
        """The `filter_options` parameter, as a read-only table. It is empty if that is unset."""
        return MappingProxyType(self.parameters.filter_options or {})

    @property
    def files(self) -> Mapping[str, Path]:
        """The path of each of the `filter_files`, by its name. In a sweep, that is a copy."""
        return _Files({k: Path(path) for k, path in (self.parameters.filter_files or {}).items()})


class _Files(dict[str, Path]):
    def __missing__(self, name: str) -> Path:
        hint = suggest(name, self) if self else f'Set filter_files = {{ {name} = "PATH" }}.'
        raise _UndeclaredFileError(f"The filter reads the file {name!r}, which is not set. {hint}")


class _UndeclaredFileError(InputError, KeyError):
    __str__ = InputError.__str__  # A KeyError would put the message in quotes.
