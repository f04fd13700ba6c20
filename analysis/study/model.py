"""The study: the one object that statistics, checks, tables and figures are made from."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from analysis.finding import Finding
from analysis.options import Options
from analysis.study.configurations import Configuration
from analysis.wording import count


class Measure(NamedTuple):
    """What the configurations are compared on. Less is better."""

    column: str
    shift: float
    """The shift of its geometric mean."""

    @property
    def is_time(self) -> bool:
        return self.column == "time_s"

    @property
    def noun(self) -> str:
        return "time" if self.is_time else self.column

    @property
    def mean(self) -> str:
        """Words such as "geometric mean of time (shifted by 10 s)"."""
        unit = " s" if self.is_time else ""
        shifted = f" (shifted by {self.shift:g}{unit})" if self.shift else ""
        return f"geometric mean of {self.noun}{shifted}"


class Pair(NamedTuple):
    """Two configurations to compare. A side that is no configuration names reference runs."""

    question: str
    config: str
    versus: str
    problems: frozenset[str] | None = None
    """The problems that the question is limited to, if it is."""


@dataclass(frozen=True)
class Study:
    """Runs arranged for comparison. Configurations go by the labels that the report shows.

    A problem is an instance with its problem parameters, and the reader sees it called an
    instance. A cell holds the runs of one configuration on one problem.
    """

    runs: pd.DataFrame
    """The runs under comparison, missing ones included. `claimed` is the status that a run gave."""
    references: pd.DataFrame
    cells: pd.DataFrame
    """One row per (problem, config) that has runs."""
    problems: list[str]
    configurations: dict[str, Configuration]
    """Every configuration, also those that have no result yet."""
    baselines: dict[str, str]
    """The baseline of each configuration that has a result."""
    declared: list[Pair]
    """The pairs of the user's questions."""
    groups: pd.Series
    """The group of each problem that has one."""
    notices: list[Finding]
    """What was assumed, guessed or left out while the runs were read and arranged."""
    measure: Measure
    options: Options
    _grids: dict[str, pd.DataFrame] = field(default_factory=dict, init=False, repr=False)

    @property
    def configs(self) -> list[str]:
        """The configurations that have a result."""
        return list(self.baselines)

    @property
    def is_planned(self) -> bool:
        """Whether `runs` holds every planned run, so that a cell without runs was never planned."""
        return self.options.expected is not None and len(self.options.expected) > 0

    def grid(self, column: str) -> pd.DataFrame:
        """A column of `cells` as problems × configurations."""
        if column not in self._grids:
            grid = self.cells[column].unstack()
            self._grids[column] = grid.reindex(index=self.problems, columns=self.configs)
        return self._grids[column]

    @property
    def measured(self) -> pd.DataFrame:
        """The measure as a grid. Only a time exists for unsolved cells: the time charged."""
        return self.grid("charged_time_s" if self.measure.is_time else "measure")

    @property
    def to_baselines(self) -> list[tuple[str, str]]:
        """(configuration, its baseline) for each configuration that is not a baseline."""
        return [(config, base) for config, base in self.baselines.items() if config != base]

    @cached_property
    def solved_by_all(self) -> pd.Series:
        return self.grid("time_s").notna().all(axis="columns")

    @cached_property
    def trivial(self) -> pd.Series:
        """Which problems every configuration solves in less than `min_time`."""
        return (self.grid("time_s") < self.options.min_time).all(axis="columns")

    @cached_property
    def common(self) -> pd.Series:
        """Which problems every configuration solves, apart from the trivial ones."""
        return self.solved_by_all & ~self.trivial

    @cached_property
    def complete(self) -> pd.Series:
        """Which problems every configuration has run, whether it solved them or not."""
        return self.grid("charged_time_s").notna().all(axis="columns")

    @cached_property
    def nontrivial(self) -> pd.Series:
        """Which problems every configuration has run, apart from the trivial ones."""
        return self.complete & ~self.trivial

    @cached_property
    def parts(self) -> list[tuple[list[str], list[str]]]:
        """(problems, configurations) for each set of problems that the same configurations run.

        A full product has one part. The part with the most problems comes first.
        """
        present = self.grid("status").notna()
        parts: dict[bytes, tuple[list[str], list[str]]] = {}
        for problem, row in zip(self.problems, present.to_numpy(), strict=True):
            if row.tobytes() not in parts:
                parts[row.tobytes()] = [], list(present.columns[row])
            parts[row.tobytes()][0].append(problem)
        return sorted(parts.values(), key=lambda part: -len(part[0]))

    @cached_property
    def is_split(self) -> bool:
        """Whether most problems lack some configuration, so that no one ranking can cover all."""
        return bool(self.grid("status").notna().all(axis="columns").mean() < 0.5)

    @cached_property
    def has_unequal_limits(self) -> bool:
        """Whether some run is cut off before its own limit, because another had a shorter one."""
        return bool((self.runs["time_limit"] > self.runs["cutoff_s"]).any())

    @property
    def has_seeds(self) -> bool:
        return bool((self.cells["runs"] > 1).any())

    @property
    def compares_seeds(self) -> bool:
        """Whether intervals and tests are over seeds, because there is only one problem."""
        return len(self.problems) == 1 and bool((self.cells["runs"] > 1).all())

    def describe(self, problems: pd.Series, which: str = "") -> str:
        """Words such as "the 12 instances", for the mask `common` or `nontrivial`."""
        scope = f"the {count(problems.sum(), 'instance')}{which}"
        if self.trivial.any():
            seconds = self.options.min_time
            scope += f", leaving out {self.trivial.sum()} that all solved within {seconds:g} s"
        return scope

    @property
    def common_scope(self) -> str:
        return self.describe(self.common, " solved by all configurations")

    @property
    def unsolved_charge(self) -> str:
        """Words for how unsolved runs count in a mean time."""
        factor = "" if self.options.penalty == 1 else f"{self.options.penalty:g} times "
        return f"unsolved runs at {factor}the limit"

    def describe_ratios(self) -> str:
        """Sentences on what the ratio of a pair is."""
        if self.measure.is_time:
            scope, better = f"have run, with {self.unsolved_charge}", "is faster"
        else:
            scope, better = "solve", "needs less"
        return (
            f"Each ratio is of the {self.measure.mean}, on the instances that both sides {scope}. "
            f"Below 1, the first {better}."
        )

    def instance_names(self, problems: list[str]) -> list[str]:
        """The names of these problems' instances, without the problem parameters."""
        return list(self.runs.loc[self.runs["problem"].isin(problems), "instance"].unique())

    @property
    def ratio_target(self) -> str:
        """Words for what the ratios are relative to."""
        first, *others = set(self.baselines.values())
        return f"the {self.options.baseline} with the closest settings" if others else first
