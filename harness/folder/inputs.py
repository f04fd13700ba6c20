"""A sweep folder's copies of its instances, data files and code, stored under their hashes."""

import contextlib
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.support.files import is_staged, replace_file
from harness.sweep import data_files, problems
from harness.sweep.instances import HASH_DIGITS, content_hash
from harness.sweep.runs import Run
from harness.sweep.solvers import Solver
from solver.errors import InputError
from solver.filters.strategy import Strategy
from solver.parameters import Parameters
from solver.plugins.source import Source, find_source

if TYPE_CHECKING:
    from harness.sweep.model import Sweep

_KINDS = ("instances", "filters", "problems", "solvers", "data")
_HINT = "`run` or `submit` the sweep file again to restore it."


class Inputs:
    """The copies in the sweep folder at `path`, such as `instances/HASH/case.m`.

    Workers read only these copies, so editing the originals cannot change a queued run.
    """

    def __init__(self, path: Path) -> None:
        self._path = path

    def copy_from_sweep(self, sweep: "Sweep") -> None:
        """Copy the sweep's instances, code and data files, and repair changed copies."""
        for instance in sweep.instances:
            exact = sweep.files.get(instance.digest, instance.digest)
            for directory in {
                self._directory("instances", digest) for digest in (instance.digest, exact)
            }:
                for file in instance.files:
                    _copy(file, directory / file.name)
        for each in sweep.strategies:
            if isinstance(each, Solver):
                self._copy_code("solvers", each.digest, each.copy_to)
            elif each.source:
                self._copy_code("filters", each.source.digest, each.source.copy_to)
        hashes = {
            problems.problem_hash(block.problem, block.problem_files): block.problem
            for block in sweep.blocks
            if block.problem
        }
        for digest, source in hashes.items():
            self._copy_code("problems", digest, source.copy_to)
        for entry in sweep.data_files:
            original = data_files.original(entry, sweep.base)
            if not _has_hash(original, entry):
                raise InputError(f"{original} has changed since it was read. Start again.")
            _copy(original, self._path / "data" / data_files.copy_path(entry))

    def copy_from_folder(self, other: "Inputs") -> None:
        """Take the copies that another folder has and this one lacks."""
        for kind in _KINDS:
            for directory in (other._path / kind).glob("[!.]*"):
                if not self._directory(kind, directory.name).exists():
                    _copy_tree(directory, self._directory(kind, directory.name))

    def instance(self, run: Run) -> Any:
        """Load the run's instance from its copy, or build its problem, ready for `solver.api`."""
        from solver.api import load_instance

        if run.problem and run.problem_hash:
            source = find_source(
                run.problem, [self._directory("problems", run.problem_hash)], "problem"
            )
            if problems.problem_hash(source, run.problem_files) != run.problem_hash:
                raise InputError(_changed_code(source, run.problem))
            files = self._data_files(run.problem_files)
            return problems.build(source, self.file(run), run.instance, files)
        directory, reason = self._directory("instances", run.instance_hash), ""
        for path in _files_in(directory):
            try:
                instance = load_instance(path)
            except InputError as error:  # It may be one of several files of an instance.
                reason = reason or f" {error}"
                continue
            is_same = instance.problem_hash(run.values) == run.problem_hash
            if is_same and instance.is_known_as(run.instance_hash):
                return instance
        raise InputError(f"{_missing_copy(run.instance, directory)}{reason}")

    def file(self, run: Run) -> Path:
        """The path of the copy that a user's `problem` or an external solver reads for this run."""
        assert run.file
        path = self._path / "instances" / run.file
        digest = content_hash(_files_in(path.parent)) if path.is_file() else ""
        if digest[:HASH_DIGITS] != path.parent.name:
            raise InputError(_missing_copy(run.instance, path.parent))
        return path

    def strategy(self, run: Run) -> Strategy:
        if run.filter_hash is None:
            return Strategy.parse(run.strategy)
        strategy = Strategy.parse(
            run.strategy, search=[self._directory("filters", run.filter_hash)]
        )
        assert strategy.source
        if strategy.source.digest != run.filter_hash:
            raise InputError(_changed_code(strategy.source, run.strategy))
        return strategy

    def parameters(self, run: Run) -> Parameters:
        """The run's parameters, with the paths of the folder's copies as its `filter_files`."""
        files = self._data_files(run.value("filter_files"))
        return data_files.with_files(run.parameters, files)

    def solver(self, run: Run) -> Solver:
        assert run.filter_hash
        directory = self._directory("solvers", run.filter_hash)
        with contextlib.suppress(OSError, ValueError):
            if (solver := Solver.from_copy(run.strategy, directory)).digest == run.filter_hash:
                return solver
        raise InputError(_missing_copy(run.strategy, directory))

    def _data_files(self, files: data_files.Hashed | None) -> dict[str, Path]:
        paths = {}
        for name, entry in (files or {}).items():
            paths[name] = path = self._path / "data" / data_files.copy_path(entry)
            if not _has_hash(path, entry):
                raise InputError(_missing_copy(path.name, path.parent))
        return paths

    def _copy_code(self, kind: str, digest: str, copy_to: Callable[[Path], None]) -> None:
        # Workers may be reading the last copy, so each file is replaced whole.
        with tempfile.TemporaryDirectory() as staging:
            copy_to(Path(staging))
            _copy_tree(Path(staging), self._directory(kind, digest))

    def _directory(self, kind: str, digest: str) -> Path:
        return self._path / kind / digest[:HASH_DIGITS]


def _missing_copy(name: str, directory: Path) -> str:
    return f"The copy of {name} in {directory} is missing or changed. {_HINT}"


def _changed_code(source: Source, name: str) -> str:
    return (
        f"{source.path} has changed: it is not the source of {name} that the run was planned "
        f"with. {_HINT}"
    )


def _has_hash(path: Path, entry: str) -> bool:
    """Whether the file has the content that its `PATH@HASH` stands for."""
    return path.is_file() and content_hash([path]).startswith(data_files.split(entry)[1])


def _files_in(directory: Path) -> list[Path]:
    """List the files below `directory`, except half-written ones and a file manager's own."""
    files = (path for path in directory.rglob("*") if path.is_file() and not is_staged(path))
    return sorted(path for path in files if not path.name.startswith((".DS_Store", "._", ".nfs")))


def _copy(source: Path, target: Path) -> None:
    data = source.read_bytes()
    if not target.is_file() or target.read_bytes() != data:
        replace_file(target, data)


def _copy_tree(source: Path, target: Path) -> None:
    for file in _files_in(source):
        _copy(file, target / file.relative_to(source))
