"""Read and validate a sweep file."""

import math
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from harness.sweep import instances, places
from harness.sweep.axes import MAX_RUNS, Axes, check_values, read_axes
from harness.sweep.instances import AnyInstance, Reader, Request
from harness.sweep.runs import DEFAULTS, Run
from harness.sweep.solvers import Solver
from harness.sweep.tables import BlockTable, ReportSettings, TopLevel, error_prefix, validate
from harness.sweep.toml import as_toml, parse_toml
from slurm.settings import SWEEP_WIDE, Settings
from solver.errors import InputError, suggest
from solver.filters.strategy import Strategy
from solver.parameters import PROBLEM_PARAMETERS
from solver.plugins.source import Source, find_source
from solver.support.text import read_text

SweepSource = str | Path | Mapping[str, Any]
"""A sweep file, or a dict with its keys."""


@dataclass(frozen=True)
class Block:
    """One product of instances, strategies and axes, with all that it inherits."""

    place: str
    """What messages call it. Empty if the file has no blocks."""
    instances: tuple[AnyInstance, ...]
    problem: Source | None
    strategies: tuple[Strategy | Solver, ...]
    axes: Axes
    """The values of each parameter that the file names."""
    reference: bool
    slurm: Mapping[str, Any]
    """Only the keys that the block itself sets."""

    @property
    def solvers(self) -> list[Solver]:
        return [each for each in self.strategies if isinstance(each, Solver)]

    @property
    def reader(self) -> Reader:
        if self.problem:
            return "problem"
        return "ours" if self.reference or len(self.solvers) < len(self.strategies) else "others"


@dataclass(frozen=True)
class Sweep:
    """A valid sweep file, with its instances and strategies loaded."""

    origin: str
    """What messages call it: its path, if it has one."""
    text: str
    folder: Path
    """Where it is kept unless the user names a folder."""
    name: str
    blocks: tuple[Block, ...]
    files: Mapping[str, str]
    """`Run.file`, by the digests of the instances that need one."""
    slurm: Settings
    report: Mapping[str, Any]
    """Only the keys that the file sets."""
    notices: tuple[str, ...] = ()

    @property
    def instances(self) -> list[AnyInstance]:
        return list({i.digest: i for block in self.blocks for i in block.instances}.values())

    @property
    def strategies(self) -> list[Strategy | Solver]:
        return list({s.name: s for block in self.blocks for s in block.strategies}.values())

    def remarks(self, runs: Sequence[Run]) -> list[str]:
        """The notices, and a caution for each setting that cannot do what it seems to."""
        read = {name for run in runs for name in run.values}
        unread = (
            f"Caution: no strategy or method of this sweep reads {name}, so it has no effect."
            for block in self.blocks
            for name in block.axes
            if name not in read
        )
        warnings = (warning for block in self.blocks for warning in _solver_warnings(block))
        return list(dict.fromkeys([*self.notices, *unread, *warnings]))


def read_sweep(source: SweepSource) -> Sweep:
    """Raise an InputError that names the file, the place and the hint, if anything is wrong."""
    notices: list[str] = []
    if isinstance(source, Mapping):
        # As a file in the working folder would be read, which the sweep folder can then keep.
        origin, path = "the sweep", Path("sweep.toml")
        with error_prefix(origin):
            text = as_toml(source)
    else:
        origin, path = str(source), Path(source)
        _refuse_folder_or_copy(path)
        text = read_text(path, notices)
    with error_prefix(origin):
        top = validate(TopLevel, parse_toml(text))
        with error_prefix("[slurm]"):
            slurm = validate(Settings, top.slurm)
        with error_prefix("[report]"):
            report = validate(ReportSettings, top.report).model_dump(exclude_unset=True)
        blocks = _blocks(top, path.absolute().parent, notices)
        handed_on = (block.instances for block in blocks if block.problem or block.solvers)
        files = {each.digest: each for group in handed_on for each in group}
    return Sweep(
        origin=origin,
        text=text,
        folder=places.default_folder(path, top.name),
        name=top.name.strip() or path.stem,
        blocks=blocks,
        files={digest: instances.exact_copy_path(each) for digest, each in files.items()},
        slurm=slurm,
        report=report,
        notices=tuple(notices),
    )


def _blocks(top: TopLevel, base: Path, notices: list[str]) -> tuple[Block, ...]:
    """All that is quick to check comes before any instance is read."""
    with error_prefix("[parameters]"):
        axes = read_axes(top.parameters)
    solvers = {}
    for name, keys in top.solvers.items():
        with error_prefix(f"[solvers.{name}]"):
            solvers[name] = Solver.read(name, keys, base)
    drafts: list[tuple[Block, list[Request]]] = []
    total = 0
    for number, keys in enumerate(top.runs, start=1):
        with error_prefix(place := f"[[runs]] {number}" if "runs" in top.model_fields_set else ""):
            own = validate(BlockTable, keys)
            table = top.model_copy(update=own.model_dump(exclude_unset=True))
            block = _draft(place, own, table, axes, solvers, base)
            if not table.instances:
                raise InputError("the key 'instances' is missing.")
            with error_prefix("instances"):
                specs = instances.find(table.instances, base)
            total = _counted(total, len(specs), block)
            with error_prefix("parameters"):
                check_values({name: block.axes[name] for name in own.parameters})
            drafts.append((block, [(spec, block.reader) for spec in specs]))
    with error_prefix("[parameters]"):
        check_values(axes)
    with error_prefix("instances"):
        requests = list(dict.fromkeys(each for _, group in drafts for each in group))
        loaded, duplicates = instances.load(requests, [block.axes for block, _ in drafts])
    used = {each.name for block, _ in drafts for each in block.solvers}
    notices += duplicates
    notices += [f"Caution: no strategies list names {n}." for n in solvers if n not in used]
    return tuple(
        replace(block, instances=tuple({loaded[e].digest: loaded[e] for e in group}.values()))
        for block, group in drafts
    )


def _draft(
    place: str,
    own: BlockTable,
    table: BlockTable,
    axes: Axes,
    solvers: Mapping[str, Solver],
    base: Path,
) -> Block:
    """A block but for its instances. `table` is `own` with what it inherits."""
    with error_prefix("parameters"):
        axes = {**axes, **read_axes(own.parameters)}
    with error_prefix("slurm"):
        slurm = validate(Settings, own.slurm).model_dump(exclude_unset=True)
        if shared := sorted(slurm.keys() & SWEEP_WIDE):
            raise InputError(f"{shared[0]} holds for the whole sweep. It belongs under [slurm].")
    with error_prefix("strategies"):
        parsed = [_strategy(name, solvers, base) for name in table.strategies]
    problem = find_source(table.problem, [base], "problem") if table.problem else None
    strategies = tuple({strategy.name: strategy for strategy in parsed}.values())
    return Block(place, (), problem, strategies, axes, table.reference, slurm)


def _strategy(name: str, solvers: Mapping[str, Solver], base: Path) -> Strategy | Solver:
    if name.strip() in solvers:
        return solvers[name.strip()]
    try:
        return Strategy.parse(name, search=[base])
    except InputError as error:
        if ":" in name or not solvers:
            raise
        raise InputError(f"{error} Or is it one of [solvers]? {suggest(name, solvers)}") from None


def _solver_warnings(block: Block) -> Iterator[str]:
    for solver in block.solvers:
        for name in PROBLEM_PARAMETERS:
            if name not in solver.reads and set(block.axes.get(name, ())) - {DEFAULTS[name]}:
                yield f"Caution: {solver.name} is not given {name}, so its problem may differ."
        if solver.guesses_status:
            yield (
                f"Caution: {solver.name} has no pattern for status, so each objective that it "
                "finds in time counts as optimal."
            )


def _refuse_folder_or_copy(path: Path) -> None:
    """Launching a sweep folder's copy would start the whole sweep afresh inside that folder."""
    folder = path if path.is_dir() else path.resolve().parent
    if places.is_sweep_folder(folder) and (path.is_dir() or path.resolve().name == "sweep.toml"):
        kind = "a sweep folder" if path.is_dir() else "a sweep folder's copy of its sweep file"
        raise InputError(
            f"{path} is {kind}. To go on with that sweep, use: cutsweep resume"
            f" {shlex.quote(str(folder))} (add --local to solve on this machine)."
            " To change it, edit the original sweep file and name that."
        )
    if path.is_dir():
        inside = path / "sweep.toml"
        example = f", such as {inside}" if inside.is_file() else "; `cutsweep init` writes one"
        raise InputError(f"{path} is a folder. Name a sweep file{example}.")


def _counted(before: int, n_instances: int, block: Block) -> int:
    """The cells so far, with those of this block."""
    sizes = {name: len(axis) for name, axis in block.axes.items() if len(axis) > 1}
    problems = math.prod(size for name, size in sizes.items() if name in PROBLEM_PARAMETERS)
    each = len(block.strategies) * math.prod(sizes.values()) + block.reference * problems
    if (total := before + n_instances * each) > MAX_RUNS:
        factors = {"instances": n_instances, "strategies": len(block.strategies), **sizes}
        terms = " × ".join(f"{size:,} {name}" for name, size in factors.items())
        earlier = f"{before:,} of earlier blocks + " if before else ""
        raise InputError(
            f"the matrix has {total:,} cells ({earlier}{terms}), and the limit is {MAX_RUNS:,}. "
            "Split it into several sweeps."
        )
    return total
