"""The user's own options for a MIP solver: which are refused, and whether a value fits."""

from collections.abc import Callable, Mapping
from fnmatch import fnmatchcase
from typing import Any

from solver.errors import InputError, suggest

NEEDED = "exact answers depend on it"

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def set_by(parameter: str) -> str:
    """The reason for refusing a solver's option that one of our parameters already sets."""
    return f"use {parameter} instead"


def apply_options(
    options: Mapping[str, Any] | None,
    solver: str,
    kinds: Mapping[str, type],
    refused: Mapping[str, str],
    put: Callable[[str, Any], None],
) -> None:
    """Check the user's options for a MIP solver, and set each of them.

    Args:
        options: The value of the parameter `solver_options`. Names may be in any case.
        solver: The solver's name, for messages.
        kinds: The type of each option that the solver has.
        refused: Glob patterns of the options that users may not set, each with the reason.
        put: Sets one option in the solver. It raises ValueError for a value that is out of range.

    Raises:
        InputError: An option is unknown or refused, or its value is not valid.
    """
    names = {name.lower(): name for name in kinds} if options else {}
    for given, value in (options or {}).items():
        place = f"solver_options.{given}"
        if (name := names.get(given.lower())) is None:
            hint = suggest(given, kinds, otherwise="Is `backend` the solver that you mean?")
            raise InputError(f"{place} is not an option of {solver}. {hint}")
        for pattern, reason in refused.items():
            if fnmatchcase(name, pattern):
                raise InputError(f"{place} cannot be set: {reason}.")
        kind = kinds[name]
        if type(value) is not kind and (kind, type(value)) not in ((float, int), (int, bool)):
            raise InputError(f"{place} = {value!r} is not valid: it must be {_KINDS[kind]}.")
        try:
            put(name, kind(value))
        except (ValueError, OverflowError) as error:
            raise InputError(
                f"{place} = {value!r} is not valid: {str(error).rstrip('!.')}."
            ) from None
