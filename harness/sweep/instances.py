"""Find and load the instances that a sweep file lists."""

import glob
import hashlib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from harness.sweep import places
from solver.errors import InputError
from solver.parameters import PROBLEM_PARAMETERS

if TYPE_CHECKING:
    from solver.family import LoadedInstance

MAX_FILE_GB = 2
"""The largest file for a user's `problem` or an external solver. Our readers accept less."""
HASH_DIGITS = 16
"""How much of a hash names a copy in a sweep folder. Stored folders and run ids rely on it."""
_COMPRESSED = (".gz", ".bz2", ".xz", ".zst", ".zip")


@dataclass(frozen=True)
class File:
    """An instance that cutsweep does not parse, but passes to a user's `problem` or a solver."""

    name: str
    path: Path
    digest: str
    family: str

    @classmethod
    def at(cls, path: Path, family: str) -> "File":
        plain = path.with_suffix("") if path.suffix.lower() in _COMPRESSED else path
        return cls(plain.stem, path, content_hash([path]), family)

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.path,)

    @property
    def size(self) -> int:
        return self.path.stat().st_size

    def problem_hash(self, values: Mapping[str, Any]) -> None:
        return None


AnyInstance: TypeAlias = "LoadedInstance | File"
Reader = Literal["ours", "problem", "others"]
"""Who reads an instance: cutsweep's own methods, a user's `problem`, or only external solvers."""
Request = tuple[str | Path, Reader]
"""An instance to load, by its path or its name in a library, and who will read it."""


def content_hash(files: Iterable[Path]) -> str:
    """Hash the bytes of these files. Their names, their order and duplicates make no difference."""
    digests = set()
    for path in files:
        try:
            if path.stat().st_size > MAX_FILE_GB * 2**30:
                raise InputError(f"{path}: larger than the limit of {MAX_FILE_GB} GB.")
            with path.open("rb") as file:
                digests.add(hashlib.file_digest(file, "sha256").digest())
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    return hashlib.sha256(b"".join(sorted(digests))).hexdigest()


def exact_copy_path(instance: AnyInstance) -> str:
    """Where a sweep folder keeps the instance byte for byte: HASH_OF_ITS_FILES/FILE_NAME."""
    digest = instance.digest if isinstance(instance, File) else content_hash(instance.files)
    return f"{digest[:HASH_DIGITS]}/{instance.path.name}"


def find(patterns: Iterable[str], base: Path) -> list[str | Path]:
    """Expand an `instances` list into library names and the paths of files, each listed once."""
    from solver.instances import is_library_name, library_hint

    found: list[str | Path] = []
    for pattern in map(str.strip, patterns):
        if is_library_name(pattern):
            found.append(pattern)
        else:
            hint = library_hint(pattern) if pattern.isidentifier() else ""
            found += matching_files(pattern, base, hint)
    return list(dict.fromkeys(found))


def matching_files(pattern: str, base: Path, hint: str = "") -> list[Path]:
    """List the files that a path or glob matches, relative to `base`.

    If there is none, raise an InputError whose message ends with the `hint`.
    """
    try:
        # A file written on Windows separates folders with backslashes.
        files = _files(pattern, base) or _files(pattern.replace("\\", "/"), base)
    except OSError as error:
        raise InputError(f"{pattern!r} cannot be read: {error.strerror}.") from None
    if not files:
        message = f"{pattern!r} matches no file. Paths are relative to {base}. {hint}"
        raise InputError(message.rstrip())
    return files


def load(
    requests: Sequence[Request], axes: Sequence[Mapping[str, Sequence[Any]]]
) -> tuple[dict[Request, AnyInstance], list[str]]:
    """Load each requested instance. Return them by request, and notices about duplicates.

    Files with equal content become one instance. `axes` are those of the sweep's blocks.
    """
    from solver.instances import load_instance

    read = cache(load_instance)
    ours = {spec for spec, reader in requests if reader == "ours"}
    opened = _with_distinct_digests(
        [_open(spec, reader, read, is_ours=spec in ours) for spec, reader in requests], axes
    )
    by_name: dict[tuple[str, bool], AnyInstance] = {}
    by_content: dict[tuple[str, str], AnyInstance] = {}
    found, notices = {}, []
    for each, instance in zip(requests, opened, strict=True):
        found[each] = original = by_content.setdefault((instance.digest, instance.family), instance)
        namesake = by_name.setdefault((instance.name, each[1] == "problem"), instance)
        if namesake.digest != instance.digest:
            raise InputError(
                f"two instances are named {instance.name!r}: {namesake.path} and "
                f"{instance.path}. Rename one."
            )
        if original.name != instance.name:
            notices.append(
                f"{instance.path} has the same content as the instance {original.name}, so only "
                f"{original.name} is run."
            )
    return found, notices


def _open(spec: str | Path, reader: Reader, read: Any, *, is_ours: bool) -> AnyInstance:
    """`is_ours` says whether cutsweep's own methods solve the instance in any block."""
    from solver.instances import USER_PROBLEM_FAMILY, is_solvers_format

    if reader == "problem":
        return File.at(spec if isinstance(spec, Path) else read(spec).path, USER_PROBLEM_FAMILY)
    if not is_ours and isinstance(spec, Path) and is_solvers_format(spec):
        return File.at(spec, "unknown")  # Stored run ids are built on the hash of its bytes.
    try:
        # Parse it for external solvers too, so that it has the same hash as in any other sweep.
        return read(spec)
    except InputError:
        if reader == "ours" or not isinstance(spec, Path):
            raise
        return File.at(spec, "unknown")


def _with_distinct_digests(
    instances: list[AnyInstance], axes: Sequence[Mapping[str, Sequence[Any]]]
) -> list[AnyInstance]:
    """Use the full digest for instances that share a digest but differ in optional data, such as
    emergency ratings, which a parameter of this sweep reads."""
    values = {(name, v) for each in axes for name in PROBLEM_PARAMETERS for v in each.get(name, ())}
    settings = [dict([pair]) for pair in values]
    versions = defaultdict(set)
    hashes = [tuple(map(instance.problem_hash, settings)) for instance in instances]
    for instance, version in zip(instances, hashes, strict=True):
        versions[instance.digest].add(version)
    distinct = [
        each
        if isinstance(each, File) or len(versions[each.digest]) == 1
        else replace(each, digest=each.full_digest)
        for each in instances
    ]
    first: dict[str, int] = {}
    for position, each in enumerate(distinct):
        other = first.setdefault(each.digest, position)
        if hashes[other] != hashes[position]:
            raise InputError(
                f"{distinct[other].path} and {each.path} differ only in generators that are out of "
                'service, which grid_model = "authors" runs. Put them in service in the files.'
            )
    return distinct


def _files(pattern: str, base: Path) -> list[Path]:
    literal = base / Path(pattern).expanduser() if pattern.startswith("~/") else base / pattern
    if literal.is_file():
        return [literal]
    if literal.is_dir():
        raise InputError(
            f'{pattern!r} is a folder. Write a glob: "{pattern.rstrip("/") or "."}/*".'
        )
    if pattern.startswith("~/"):
        base, pattern = Path.home(), pattern[2:]
    # Unlike Path.glob, this takes absolute patterns and skips hidden files, such as macOS's ._x.m.
    matches = glob.glob(pattern, root_dir=base, recursive=True)  # noqa: PTH207
    paths = (base / match for match in sorted(matches))
    return [path for path in paths if path.is_file() and not ("**" in pattern and _is_copy(path))]


def _is_copy(path: Path) -> bool:
    """Whether this file is a sweep folder's own copy, which a recursive glob must not find."""
    return any(map(places.is_sweep_folder, path.parents))
