"""What a filter may know besides the pool."""

from dataclasses import dataclass

import numpy as np

from solver.filters.setup import Setup
from solver.support.arrays import Floats, Ints, read_only


@dataclass(frozen=True, eq=False, kw_only=True)
class Context(Setup):
    """The state of the solve at one iteration. Its arrays are read-only.

    It also has the `parameters`, `options` and `files` of a `Setup`. `select` sets those before it
    calls a filter. The arrays that may be None are so only in a loop of your own that omits them.

    Attributes:
        n_scenarios: The number of scenarios, S.
        objective: (d,) The cost of each master variable.
        rng: The filter's only source of randomness. Use one generator for a whole solve.
        open_gap: The incumbent's objective minus the candidate's, or None with no incumbent.
        n_binary: How many of the master variables, from the first on, are binary.
        n_integer: How many of the variables after those are general integers.
        pace: The factor by which a `progress:` budget multiplies its share of the scenarios.
        candidate: (d,) The point z that the pool's cuts cut off.
        iteration: The number of this candidate, from 1, as in the trace and the cut log.
        times_violated: (S,) For each scenario, how many earlier iterations had a cut of it.
        times_chosen: (S,) How many of those cuts were added to the master.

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
    n_integer: int = 0
    pace: float = 1.0
    candidate: Floats | None = None
    iteration: int = 1
    times_violated: Ints | None = None
    times_chosen: Ints | None = None

    def __post_init__(self) -> None:
        for name in ("objective", "candidate", "times_violated", "times_chosen"):
            if (values := getattr(self, name)) is not None:
                object.__setattr__(self, name, read_only(values))
