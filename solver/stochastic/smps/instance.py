"""The files of one SMPS instance, and the two-stage problem that they state."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from solver.family import LoadedInstance
from solver.stochastic.problem import TwoStageProblem
from solver.stochastic.sampling import describe_count, outcomes, sample_size
from solver.stochastic.smps.core import Core, read_core
from solver.stochastic.smps.digest import smps_digest
from solver.stochastic.smps.files import find_files
from solver.stochastic.smps.scenarios import build_scenarios, first_stage
from solver.stochastic.smps.stages import Stages, read_stages
from solver.stochastic.smps.stoch import Distribution, read_distributions
from solver.support.text import without_gz


@dataclass(frozen=True, eq=False)
class SmpsInstance(LoadedInstance):
    """A two-stage problem whose SMPS files have been read and checked.

    Attributes:
        name: The name of the file that was given, without its endings.
        path: That file.
        files: That file and the core, time and stoch files, each once.
        notices: What the reader had to assume.

    Example:
        >>> load_instance("farmer.cor").summary  # doctest: +SKIP
        '3 + 6 variables, 3 scenarios'
    """

    name: str
    path: Path
    files: tuple[Path, ...] = field()  # Or the inherited property would be its default.
    notices: tuple[str, ...]
    _core: Core = field(repr=False)
    _stages: Stages = field(repr=False)
    _distributions: list[Distribution] = field(repr=False)

    family = "stochastic"

    @cached_property
    def digest(self) -> str:  # type: ignore[override]
        """A hash of the numbers alone. Names, comments and compression do not change it."""
        return smps_digest(self._core, self._stages, self._distributions, self.name)

    @property
    def size(self) -> int:
        """The rows and columns of the core, as a rough measure for picking a small instance."""
        return len(self._core.rows) + len(self._core.columns)

    @property
    def summary(self) -> str:
        """The numbers of first-stage variables, second-stage variables and scenarios, in words."""
        second = self._stages.second_columns
        scenarios = describe_count([len(each.outcomes) for each in self._distributions])
        noun = "scenario" if scenarios == "1" else "scenarios"
        return f"{(~second).sum()} + {second.sum()} variables, {scenarios} {noun}"

    def problem(self, scenarios: str = "n-1", relax_recourse: bool = False) -> TwoStageProblem:
        """Build the two-stage problem.

        Args:
            scenarios: The default takes all scenarios, and "sample:COUNT" draws that many.
            relax_recourse: Whether to make integer second-stage variables continuous.

        Returns:
            The problem. Scenarios with equal vectors or matrices share them, so the vectors are
            read-only.

        Raises:
            InputError: There are more scenarios than the limit, or than fit in memory.

        Example:
            >>> len(load_instance("storm.cor").problem("sample:50").scenarios)  # doctest: +SKIP
            50
        """
        core, stages, distributions = self._core, self._stages, self._distributions
        chosen, probabilities = outcomes(
            [np.array(each.probabilities) for each in distributions],
            sample_size(scenarios, self.name),
            str(self.files[-1]),
        )
        return TwoStageProblem(
            first_stage(core, stages),
            build_scenarios(
                core,
                stages,
                distributions,
                chosen,
                probabilities,
                relax=relax_recourse,
                name=self.name,
            ),
            sense="max" if core.maximises else "min",
            constant=-core.rhs.get(core.objective, 0.0),
            name=self.name,
        )


def read_smps(path: Path) -> SmpsInstance:
    """Read the instance whose core file or `.smps` file is `path`, or raise an InputError."""
    notices: list[str] = []
    core_file, time_file, stoch_file = find_files(path)
    core = read_core(core_file, notices)
    stages = read_stages(time_file, core, notices)
    distributions = read_distributions(stoch_file, core, stages, notices)
    files = tuple(dict.fromkeys([path, core_file, time_file, stoch_file]))
    name = without_gz(path).stem
    return SmpsInstance(name, path, files, tuple(notices), core, stages, distributions)
