"""Call the user's `problem` function, which builds a two-stage problem from a file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from solver.errors import InputError
from solver.plugins.loading import load_function, place_of
from solver.plugins.source import Source


def build(source: Source, path: Path, name: str) -> Any:
    """Call the function of `source` on `path`, and return its problem under the name `name`.

    If the function fails, raise an InputError that names the line in the user's code.
    """
    from solver import TwoStageProblem

    function = load_function(source)
    try:
        problem = function(path)
    except MemoryError:
        raise
    except Exception as error:
        reason = str(error) if isinstance(error, InputError) else repr(error)
        raise InputError(
            f"{place_of(error, source)}: {source.target} failed on {path.name}: {reason}"
        ) from error
    if not isinstance(problem, TwoStageProblem):
        raise InputError(
            f"{source.target} must return a TwoStageProblem, not {type(problem).__name__}."
        )
    return replace(problem, name=name)
