"""The data files that a user's filter or problem reads, whose content is part of a run's id.

A sweep stores each as `PATH@HASH`: the path as the sweep file has it, and a hash of the content.
"""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from harness.sweep.instances import HASH_DIGITS, content_hash
from solver.errors import InputError
from solver.parameters import Parameters

Hashed = Mapping[str, str]
"""A table from the names that the user's code knows, to `PATH@HASH`."""


def hashed(key: str, files: Mapping[str, str], base: Path) -> dict[str, str]:
    """Hash each file of the table `key`, whose paths are relative to `base`."""
    return {name: _hashed(f"{key}.{name}", text, base) for name, text in sorted(files.items())}


def _hashed(key: str, text: str, base: Path) -> str:
    # A sweep file that was written on Windows separates folders with backslashes.
    text = text if _is_file(text, base) else text.replace("\\", "/")
    if not _is_file(text, base):
        raise InputError(
            f"{key} = {text!r} is not a file. Name one file, by a path relative to "
            f"{base.absolute()}."
        )
    return f"{text}@{content_hash([_located(text, base)])[:HASH_DIGITS]}"


def split(entry: str) -> tuple[str, str]:
    """The PATH and the HASH of `PATH@HASH`."""
    path, _, digest = entry.rpartition("@")
    return path, digest


def original(entry: str, base: Path) -> Path:
    """The user's own file."""
    return _located(split(entry)[0], base)


def copy_path(entry: str) -> str:
    """Where a sweep folder keeps the file, below its folder `data`."""
    path, digest = split(entry)
    return f"{digest}/{PurePosixPath(path).name}"


def with_hashes(values: Mapping[str, Any], base: Path) -> dict[str, Any]:
    """Turn the paths of the parameter `filter_files`, if it is set, into `PATH@HASH`."""
    files = Parameters.parse({"filter_files": values.get("filter_files")}).filter_files
    return {**values, "filter_files": hashed("filter_files", files, base)} if files else {**values}


def with_paths(parameters: Parameters, base: Path) -> Parameters:
    """Turn a run's `filter_files` back into the paths of the user's own files, for a solve."""
    paths = {name: original(each, base) for name, each in (parameters.filter_files or {}).items()}
    return with_files(parameters, paths)


def with_files(parameters: Parameters, paths: Mapping[str, Path]) -> Parameters:
    """The same parameters with these `filter_files`."""
    return Parameters.parse({**parameters.model_dump(exclude_unset=True), "filter_files": paths})


def undeclared(options: Iterable[Mapping[str, Any] | None], base: Path) -> Iterator[str]:
    """Warn of each value in these `filter_options` tables that is the path of a file."""
    for table in options:
        for name, text in _texts(table or {}, "filter_options"):
            if _is_file(text, base) or _is_file(text, Path.cwd()):
                short = name.rpartition(".")[2]
                yield (
                    f"Caution: {name} names the file {text}, whose content is no part of a run's "
                    "id. If the file changes, the old results will be shown as if they were new. "
                    f'Write filter_files.{short} = "{text}", and read context.files["{short}"].'
                )


def _texts(value: Any, name: str) -> Iterator[tuple[str, str]]:
    """Yield each text at any depth of a table, with its dotted name."""
    if isinstance(value, str):
        yield name, value
    elif isinstance(value, Mapping):
        for key, each in value.items():
            yield from _texts(each, f"{name}.{key}")
    elif isinstance(value, list):
        for each in value:
            yield from _texts(each, name)


def _located(text: str, base: Path) -> Path:
    return Path(text).expanduser() if text.startswith("~/") else base / text


def _is_file(text: str, base: Path) -> bool:
    try:
        return _located(text, base).is_file()
    except OSError:  # The text may be too long for a path.
        return False
