"""What a filter may know besides the pool."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

import numpy as np

from solver.filters.pool import read_only
from solver.parameters import Parameters
from solver.support.arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Context:
    """The state of the solve at one iteration. Its arrays are read-only.

    Attributes:
        n_scenarios: The number of scenarios, S.
        objective: (d,) The cost of each master variable.
        rng: The filter's only source of randomness. Use one generator for a whole solve.
        open_gap: The incumbent's objective minus the candidate's, or None with no incumbent.
        n_binary: How many of the master variables, from the first on, are binary.
        parameters: The parameters of the solve. `select` sets them before it calls a filter.
        pace: The factor by which a `progress:` budget multiplies its share of the scenarios.

    Example:
        >>> import numpy as np
        >>> from cutsweep.filters import Context
        >>> context = Context(n_scenarios=3, objective=np.ones(5), rng=np.random.default_rng(0))
        >>> context.parameters.budget
        'scenarios:0.05'
    """

    n_scenarios: int
    objective: Floats
    rng: np.random.Generator
    open_gap: float | None = None
    n_binary: int = 0
    parameters: Parameters = field(default_factory=Parameters)
    pace: float = 1.0

    @property
    def options(self) -> Mapping[str, Any]:
        """The `filter_options` parameter, as a read-only table. It is empty if that is unset."""
        return MappingProxyType(self.parameters.filter_options or {})

    def __post_init__(self) -> None:
        object.__setattr__(self, "objective", read_only(self.objective))
