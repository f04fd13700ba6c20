"""Find the files of a user's function, and hash their code."""

import hashlib
import shutil
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from solver.errors import InputError
from solver.plugins.imports import RESERVED, is_installed, module_file, needed_files

ENTRY_POINT_GROUP = "cutsweep.filters"


@dataclass(frozen=True)
class Source:
    """The files that define the user's function `module:attribute`."""

    module: str
    attribute: str
    root: Path
    """The folder that holds the top-level module or package."""
    files: dict[str, Path] = field(compare=False)
    """The module's own file and those of the user's modules that it imports, by module name."""
    digest: str
    """A hash of the code in `files`. It is part of run ids."""
    kind: str = "filter"
    """What messages call the function, such as "filter" or "problem"."""

    @property
    def path(self) -> Path:
        return self.files[self.module]

    @property
    def target(self) -> str:
        return f"{self.module}:{self.attribute}"

    def verify(self) -> None:
        """Raise an InputError if the files have been edited since `digest` was computed."""
        files = self.files
        if not all(map(Path.is_file, files.values())) or _digest(self.target, files) != self.digest:
            raise InputError(
                f"The {self.kind} {self.target!r} in {self.root} has changed since it was read. "
                "Start again to use the new code."
            )

    def copy_to(self, folder: Path) -> None:
        """Copy the files, so that `folder` can stand in for `root`.

        An installed package stays where it is, with its data files and libraries.
        """
        if is_installed(self.root) or folder.resolve() == self.root:
            return
        self.verify()
        for file in self.files.values():
            copy = folder / file.relative_to(self.root)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)


def entry_points() -> dict[str, set[str]]:
    """The `module:attribute` targets that installed packages offer under each name."""
    targets: dict[str, set[str]] = {}
    for point in metadata.entry_points(group=ENTRY_POINT_GROUP):
        targets.setdefault(point.name, set()).add(point.value.partition("[")[0].replace(" ", ""))
    return targets


def find_source(target: str, search: Iterable[str | Path], kind: str = "filter") -> Source:
    """Locate `module:attribute` in the folders of `search`, or else where Python would."""
    module, _, attribute = target.partition(":")
    subject = f"The {'strategy' if kind == 'filter' else kind} {target!r}"
    if not all(part.isidentifier() for part in f"{module}.{attribute}".split(".")):
        raise InputError(
            f'{subject} must read "module:function", with no folder: '
            f'"mymodule:my{kind}" is the function my{kind} in mymodule.py.'
        )
    package = module.partition(".")[0]
    if package in RESERVED:
        raise InputError(
            f"{subject} cannot be used: the name {package!r} belongs to Python "
            f"or to cutsweep. Put the {kind} in a file with another name."
        )
    folders = [Path(folder).resolve() for folder in search]
    for root in _roots(package, folders):
        if module_file(root, module):
            files = needed_files(root, module)
            return Source(module, attribute, root, files, _digest(target, files), kind)
    places = "".join(f"in {folder} or " for folder in folders)
    hint = ' Leave out ".py".' if module.endswith(".py") else ""
    raise InputError(
        f"{subject} needs the module {module!r}, which is not {places}on Python's path.{hint}"
    )


def _roots(package: str, folders: list[Path]) -> Iterator[Path]:
    yield from folders
    yield from (Path(entry).resolve() for entry in sys.path)
    # An editable install may be reachable through an import hook alone.
    spec = find_spec(package)
    if spec and spec.submodule_search_locations:
        yield from (Path(place).parent for place in spec.submodule_search_locations)
    elif spec and spec.origin:
        yield Path(spec.origin).parent


def _digest(target: str, files: dict[str, Path]) -> str:
    """Hash the code, whatever its folder and line endings. Run ids rely on this very recipe."""
    digest = hashlib.sha256(target.encode())
    for module, file in files.items():
        code = file.read_bytes().removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")
        digest.update(f"\0{module}\0{len(code)}\0".encode() + code)
    return digest.hexdigest()
