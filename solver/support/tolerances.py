"""The tolerances that the solver shares, with their reasons. Others stand where they are used."""

INTEGRALITY = 1e-9
"""How far an integer variable may be from a whole number. This is the least that Gurobi allows.
A binary that is off by ε weakens a big-M cut by ε · M, and M reaches 1e8."""

MIP_FEASIBILITY = 1e-8
"""The MIP solver's feasibility tolerance. It applies to rows as the solver scales them, so a cut
with large coefficients may be violated by 1e4 times as much."""

VIOLATION = 5e-6
"""The least violation at which a cut is generated. The MIP solver might ignore a smaller one."""

RELATIVE_VIOLATION = 1e-8
"""A cut must be violated by VIOLATION + this · |scenario cost|, as rounding grows with the cost."""

FINAL_FEASIBILITY = 10 * VIOLATION
"""How far a returned solution may exceed the hard limits of one scenario. It is above VIOLATION,
so that the final check accepts every solution that the search for cuts accepted."""

OBJECTIVE = 1e-5
"""Two values of one cost conflict if they differ by this share, a tenth of the default gap."""

LEAST_GAP = 1e-6
"""The smallest gap that these tolerances can resolve. A smaller `gap` is checked as this one."""

COST_ROUNDING = 1e-9
"""A cost's rounding error, as a share of Σ |terms|. It matters only where terms nearly cancel."""

NOISE = 1e-11
"""A dual this small beside the largest weight of its cut is rounding error, and is set to zero."""

LP_FEASIBILITY = 1e-9
"""HiGHS's feasibility tolerance. Its default, 1e-7, would change costs, since prices reach 1e7."""

SINGULAR = 1e7
"""An effective impedance this many times the sum of all impedances means that negative and
positive conductances cancel, so that the flows are undetermined."""

CONSERVATION = 1e-6
"""Residual of flow conservation, relative to the largest flow, at which flows are not trusted."""

HUGE = 1e20
"""MIP solvers take a number of this size for infinity, and so does cutsweep."""
