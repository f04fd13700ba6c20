"""A report's options and their defaults. The docstring of `analysis.report` explains each one.

The command and a sweep's `[report]` table take their defaults from here, so this module imports
no pandas.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields
from numbers import Real
from typing import TYPE_CHECKING, Any

from analysis.errors import ResultsError
from analysis.questions import Questions

if TYPE_CHECKING:
    import pandas as pd

_MAX_PENALTY = 1e6
"""Far above any PAR score in use, and low enough that sums of charged times stay finite."""


HELP = {
    "baseline": "The configuration that the others are compared with.",
    "shift": "Seconds added to each time before the geometric mean.",
    "min_time": "Leave an instance out of the means over solved runs if every configuration solves "
    "it in fewer seconds than this. The answers and the times on all instances keep it.",
    "measure": "The column to compare, such as `iterations`. Less is better.",
    "penalty": "Count an unsolved run as this many time limits: 2 gives PAR2.",
}
"""The help for each option that both the command and a sweep file can set."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """All that a report is told about its results. A bad value raises ResultsError."""

    # What to compare, and how.
    baseline: str = "default"
    shift: float = 10.0
    min_time: float = 0.0
    questions: Questions = ()
    measure: str = "time_s"
    penalty: float = 1.0
    configs: Sequence[str] = ()
    instances: Sequence[str] = ()
    group: str | None = None
    # How to read a table.
    time_limit: float | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    statuses: Mapping[str, str] = field(default_factory=dict)
    sense: str | None = None
    # What a sweep knows about its runs.
    expected: "pd.DataFrame | None" = None
    defaults: Mapping[str, Any] = field(default_factory=dict)
    configurations: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Those of a function's arguments that are options. For a mapping, None means empty."""
        given = [(each, arguments[each.name]) for each in fields(cls) if each.name in arguments]
        return {
            each.name: value or {} if each.default is MISSING else value for each, value in given
        }

    def confirms_no(self, name: str) -> bool:
        """Whether the user said that the table has no column `name`."""
        return name in ("status", "seed") and self.columns.get(name) == "none"

    def __post_init__(self) -> None:
        if self.measure == "time":
            object.__setattr__(self, "measure", "time_s")
        limit, penalty = self.time_limit, self.penalty
        if limit is not None and not (isinstance(limit, Real) and 0 < float(limit) < math.inf):
            raise ResultsError(f"time_limit is {limit!r}; it must be more than zero seconds.")
        if self.sense not in (None, "min", "max"):
            raise ResultsError(f"sense is {self.sense!r}; it must be min or max.")
        for name, value in {"shift": self.shift, "min_time": self.min_time}.items():
            if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
                raise ResultsError(f"{name} is {value!r}; it must be zero or more seconds.")
        if not isinstance(penalty, Real) or not 1 <= float(penalty) <= _MAX_PENALTY:
            raise ResultsError(
                f"penalty is {penalty!r}; it must be from 1 to 1e6, as 2 is for PAR2."
            )
        if penalty != 1 and self.measure != "time_s":
            raise ResultsError(
                "A penalty multiplies the time limit, so it cannot apply to the measure "
                f"{self.measure}."
            )
        for name in ("shift", "min_time", "penalty"):
            object.__setattr__(self, name, float(getattr(self, name)))
