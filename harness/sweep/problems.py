"""Call the user's `problem` function, which builds a two-stage problem from a file."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness.sweep import data_files
from solver.errors import InputError
from solver.plugins.loading import load_function, place_of, takes_arguments
from solver.plugins.source import Source


def problem_hash(source: Source, files: data_files.Hashed | None) -> str:
    """Hash the function's code together with the names and contents of its data files."""
    if not files:
        return source.digest
    contents = sorted((name, data_files.split(entry)[1]) for name, entry in files.items())
    return hashlib.sha256(json.dumps([source.digest, contents]).encode()).hexdigest()


def build(source: Source, path: Path, name: str, files: Mapping[str, Path] | None = None) -> Any:
    """Call the function of `source` on `path`, and return its problem under the name `name`.

    Its data `files`, if it has any, are the second argument. If the function fails, raise an
    InputError that names the line in the user's code.
    """
    from solver import TwoStageProblem

    function = load_function(source)
    if files and not takes_arguments(function, 2):
        raise InputError(f"{source.target} has problem_files, so it must take (path, files).")
    try:
        problem = function(path, files) if files else function(path)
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
