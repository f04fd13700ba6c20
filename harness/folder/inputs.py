"""A sweep folder's copies of its instances and of users' code, stored under their hashes."""

import contextlib
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.support.files import is_staged, replace_file
from harness.sweep import problems
from harness.sweep.instances import content_hash
from harness.sweep.runs import Run
from harness.sweep.solvers import Solver
from solver.errors import InputError
from solver.filters.strategy import Strategy
from solver.plugins.source import Source, find_source

if TYPE_CHECKING:
    from harness.sweep.model import Sweep

_KINDS = ("instances", "filters", "problems", "solvers")
_HINT = "`run` or `submit` the sweep file again to restore it."


class Inputs:
    """The copies in the sweep folder at `path`, such as `instances/HASH/case.m`.

    Workers read only these copies, so editing the originals cannot change a queued run.
    """

    def __init__(self, path: Path) -> None:
        self._path = path

    def copy_from_sweep(self, sweep: "Sweep") -> None:
        """Copy the sweep's instances, filters, problems and solvers, and repair changed copies."""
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
        for source in {block.problem for block in sweep.blocks}:
            if source:
                self._copy_code("problems", source.digest, source.copy_to)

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
            source = self._source("problem", run.problem, run.problem_hash)
            return problems.build(source, self.file(run), run.instance)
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
        if not (path.is_file() and content_hash(_files_in(path.parent))[:16] == path.parent.name):
            raise InputError(_missing_copy(run.instance, path.parent))
        return path

    def strategy(self, run: Run) -> Strategy:
        if run.filter_hash is None:
            return Strategy.parse(run.strategy)
        strategy = Strategy.parse(
            run.strategy, search=[self._directory("filters", run.filter_hash)]
        )
        assert strategy.source
        _verify(strategy.source, run.strategy, run.filter_hash)
        return strategy

    def solver(self, run: Run) -> Solver:
        assert run.filter_hash
        directory = self._directory("solvers", run.filter_hash)
        with contextlib.suppress(OSError, ValueError):
            if (solver := Solver.from_copy(run.strategy, directory)).digest == run.filter_hash:
                return solver
        raise InputError(_missing_copy(run.strategy, directory))

    def _source(self, kind: str, target: str, digest: str) -> Source:
        source = find_source(target, [self._directory(f"{kind}s", digest)], kind)
        _verify(source, target, digest)
        return source

    def _copy_code(self, kind: str, digest: str, copy_to: Callable[[Path], None]) -> None:
        # Workers may be reading the last copy, so each file is replaced whole.
        with tempfile.TemporaryDirectory() as staging:
            copy_to(Path(staging))
            _copy_tree(Path(staging), self._directory(kind, digest))

    def _directory(self, kind: str, digest: str) -> Path:
        return self._path / kind / digest[:16]


def _missing_copy(name: str, directory: Path) -> str:
    return f"The copy of {name} in {directory} is missing or changed. {_HINT}"


def _verify(source: Source, name: str, digest: str) -> None:
    if source.digest != digest:
        raise InputError(
            f"{source.path} has changed: it is not the source of {name} that the run was planned "
            f"with. {_HINT}"
        )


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
