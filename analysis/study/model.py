"""The one object that statistics, checks, tables and figures are made from."""

from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from analysis.finding import Finding
from analysis.wording import count


@dataclass(frozen=True)
class Study:
    runs: pd.DataFrame
    """The runs under comparison, missing ones included. `claimed` is a status before judging."""
    references: pd.DataFrame
    cells: pd.DataFrame
    """One row per (problem, config) that has runs."""
    problems: list[str]
    baselines: dict[str, str]
    """Each configuration that has a result, in the order shown, and what it is compared to."""
    requested_baseline: str
    groups: pd.Series
    """The group of each problem that has one."""
    notices: list[Finding]
    """What was assumed or left out on the way here."""
    is_planned: bool
    """Every planned run is among the `runs`, so a cell without one was never meant to be."""
    shift: float
    min_time: float
    _grids: dict[str, pd.DataFrame] = field(default_factory=dict, init=False, repr=False)

    @property
    def configs(self) -> list[str]:
        return list(self.baselines)

    def grid(self, column: str) -> pd.DataFrame:
        """A column of `cells` as problems × configurations."""
        if column not in self._grids:
            grid = self.cells[column].unstack()
            self._grids[column] = grid.reindex(index=self.problems, columns=self.configs)
        return self._grids[column]

    @property
    def to_baselines(self) -> list[tuple[str, str]]:
        """Each configuration that is no baseline, with its baseline."""
        return [(config, base) for config, base in self.baselines.items() if config != base]

    @cached_property
    def solved_by_all(self) -> pd.Series:
        return self.grid("time_s").notna().all(axis="columns")

    @cached_property
    def trivial(self) -> pd.Series:
        """Solved by all in less than `min_time`."""
        return (self.grid("time_s") < self.min_time).all(axis="columns")

    @cached_property
    def common(self) -> pd.Series:
        """The problems of the main summary."""
        return self.solved_by_all & ~self.trivial

    @cached_property
    def complete(self) -> pd.Series:
        """The problems that every configuration has run, whatever came of it."""
        return self.grid("charged_time_s").notna().all(axis="columns")

    @cached_property
    def contested(self) -> pd.Series:
        """The complete problems that are not trivial."""
        return self.complete & ~self.trivial

    @property
    def has_seeds(self) -> bool:
        return bool((self.cells["runs"] > 1).any())

    def describe(self, problems: pd.Series, which: str = "") -> str:
        """`common` or `contested` in words."""
        scope = f"the {count(problems.sum(), 'instance')}{which}"
        if self.trivial.any():
            scope += (
                f", leaving out {self.trivial.sum()} that all solved within {self.min_time:g} s"
            )
        return scope

    @property
    def common_scope(self) -> str:
        return self.describe(self.common, " solved by all configurations")

    @property
    def ratio_target(self) -> str:
        """The baselines in words."""
        first, *others = set(self.baselines.values())
        return f"the {self.requested_baseline} with the same settings" if others else first
