"""A sweep as it is after its file has been read: blocks of instances, strategies and axes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from harness.sweep.axes import Axes, ranges_as_text
from harness.sweep.data_files import undeclared
from harness.sweep.instances import AnyInstance, Reader
from harness.sweep.runs import DEFAULTS, Run
from harness.sweep.solvers import Solver
from slurm.settings import SlurmSettings
from solver.filters.strategy import Strategy
from solver.parameters import PROBLEM_PARAMETERS
from solver.plugins.source import Source


@dataclass(frozen=True)
class Block:
    """One product of instances, strategies and axes, with all that it inherits.

    A `[[runs]]` table gives one block for each named configuration that it lists, and one for each
    unbroken series of plain strategies.
    """

    place: str
    """How messages refer to the block, such as "[[runs]] 2". Empty if the file has no blocks."""
    instances: tuple[AnyInstance, ...]
    problem: Source | None
    """The user's function that builds a problem from each instance's file."""
    strategies: tuple[Strategy | Solver, ...]
    axes: Axes
    """The values of each parameter that the file sets."""
    reference: bool
    slurm: Mapping[str, Any]
    """Only the `slurm` keys that the block itself sets."""
    config_name: str | None = None
    """The NAME, if the block's one strategy comes from `[configurations.NAME]`."""
    problem_files: Mapping[str, str] = field(default_factory=dict)
    """The data files that `problem` reads, by name, each as `PATH@HASH`."""

    @property
    def solvers(self) -> list[Solver]:
        return [each for each in self.strategies if isinstance(each, Solver)]

    @property
    def reader(self) -> Reader:
        """Who reads the block's instances."""
        if self.problem:
            return "problem"
        return "ours" if self.reference or len(self.solvers) < len(self.strategies) else "others"


@dataclass(frozen=True)
class Sweep:
    """A valid sweep file, with its instances and strategies loaded."""

    origin: str
    """How messages refer to the sweep: by its file's path, or as "the sweep" if it was a dict."""
    text: str
    """The sweep as TOML."""
    folder: Path
    """Where its results go unless the user names a folder."""
    name: str
    blocks: tuple[Block, ...]
    files: Mapping[str, str]
    """The `Run.file` of each instance that a `problem` or an external solver reads, by digest."""
    slurm: SlurmSettings
    report: Mapping[str, Any]
    """Only the `[report]` keys that the file sets."""
    questions: tuple[Mapping[str, Any], ...] = ()
    """The `[[compare]]` tables."""
    notices: tuple[str, ...] = ()
    """Messages for the user about what was noticed while the file was read."""
    base: Path = Path()
    """The folder that its paths are relative to."""

    @property
    def data_files(self) -> set[str]:
        """The `PATH@HASH` of every file that its filters and problems read."""
        tables = [block.problem_files for block in self.blocks]
        tables += [table for block in self.blocks for table in block.axes.get("filter_files", ())]
        return {entry for table in tables for entry in table.values()}

    @property
    def instances(self) -> list[AnyInstance]:
        return list({i.digest: i for block in self.blocks for i in block.instances}.values())

    @property
    def strategies(self) -> list[Strategy | Solver]:
        return list({s.name: s for block in self.blocks for s in block.strategies}.values())

    def remarks(self, runs: Sequence[Run]) -> list[str]:
        """The `notices`, and a warning for each setting that will not have its expected effect."""
        warnings = (warning for block in self.blocks for warning in _solver_warnings(block))
        options = {run.values.get("filter_options") for run in runs}
        texts = sorted([*undeclared(options, self.base), *ranges_as_text(options)])
        return list(dict.fromkeys([*self.notices, *warnings, *texts]))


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
