"""What the user states about a table, where the table itself leaves it open."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real

from analysis.errors import ResultsError

NO_COLUMN = "none"
"""As the heading of `status` or `seed`, this confirms that the table has no such column."""

EMPTY = "empty"
"""As a word in `Hints.statuses`, this stands for the runs whose status is left empty."""


@dataclass(frozen=True)
class Hints:
    """The options of a report that say how to read its table."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """The table's heading for each of our columns. "a+b" joins two columns into one name."""
    statuses: Mapping[str, str] = field(default_factory=dict)
    """Our status for each of the table's words."""
    time_limit: float | None = None
    """The limit in seconds, for the runs that state none or a longer one."""
    sense: str | None = None
    """Whether to minimise ("min") or maximise ("max"), for the runs that do not say."""
    group: str | None = None
    """The heading of the column that groups the instances."""
    measure: str = "time_s"
    """The column to compare: one of ours, or any heading of the table."""
    solvers_chosen: bool = False
    """Whether the user chose the configurations, which confirms a wide table's solver columns."""

    def confirms_no(self, name: str) -> bool:
        """Whether the user said that the table has no column `name`."""
        return name in ("status", "seed") and self.columns.get(name) == NO_COLUMN

    def __post_init__(self) -> None:
        limit = self.time_limit
        if limit is not None and not (isinstance(limit, Real) and 0 < float(limit) < math.inf):
            raise ResultsError(f"time_limit is {limit!r}; it must be more than zero seconds.")
        if self.sense not in (None, "min", "max"):
            raise ResultsError(f"sense is {self.sense!r}; it must be min or max.")
