"""Which of a user's files a module needs, found by reading them and never by running them."""

import ast
import sys
from collections.abc import Iterator
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import resolve_name
from pathlib import Path

from solver.errors import InputError

_OURS = ("analysis", "cutsweep", "harness", "slurm", "solver")
RESERVED = sys.stdlib_module_names | {*_OURS, "__main__"}
"""Top-level names that a user's file must not take over."""


def module_file(root: Path, module: str) -> Path | None:
    """The file that `import module` would run, were `root` on the path."""
    stem = root.joinpath(*module.split("."))
    files = [stem / "__init__.py", *(Path(f"{stem}{end}") for end in [*EXTENSION_SUFFIXES, ".py"])]
    return next((file for file in files if file.is_file()), None)


def with_parents(module: str) -> list[str]:
    """For "a.b.c", list "a", "a.b" and "a.b.c"."""
    parts = module.split(".")
    return [".".join(parts[:end]) for end in range(1, len(parts) + 1)]


def is_installed(root: Path) -> bool:
    """Whether `root` is a folder into which pip installs packages."""
    return root.name in ("site-packages", "dist-packages")


def needed_files(root: Path, module: str) -> dict[str, Path]:
    """Find the files of `module`, its packages and all that they import from `root`, by name.

    The neighbours of an installed module are other people's libraries, so they are left out.
    """
    own_package = module.partition(".")[0]
    files: dict[str, Path] = {}
    waiting = with_parents(module)
    while waiting:
        name = waiting.pop()
        package = name.partition(".")[0]
        if name in files or package in RESERVED or (is_installed(root) and package != own_package):
            continue
        if file := module_file(root, name):
            files[name] = file
            waiting += [each for found in _imports(name, file) for each in with_parents(found)]
    return dict(sorted(files.items()))


def _imports(module: str, file: Path) -> Iterator[str]:
    """Every name in an import statement of `file` that might be a module."""
    if file.suffix != ".py":
        return
    package = module if file.stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(_parse(file)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            try:
                base = resolve_name("." * node.level + (node.module or ""), package)
            except ImportError:
                continue  # The file may guard this import. If not, loading it says so.
            yield from (f"{base}.{alias.name}" for alias in node.names)


def _parse(file: Path) -> ast.Module:
    try:
        code = file.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None
    if b"\0" in code:
        raise InputError(f"{file} is not UTF-8 text, so Python cannot read it. Save it as UTF-8.")
    try:
        return ast.parse(code, str(file))
    except SyntaxError as error:
        raise InputError(f"{file}, line {error.lineno}: {error.msg}.") from None
