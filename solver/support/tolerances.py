"""Every numerical tolerance of the solver, with its reason."""

INTEGRALITY = 1e-9
"""A binary that is off by ε leaks ε · M through a cut, and M reaches 1e8. Gurobi's least value."""

MIP_FEASIBILITY = 1e-8
"""MIP solvers apply this to scaled rows, so a steep cut may be violated by 1e4 times as much."""

VIOLATION = 5e-6
"""A cut counts as violated above this: enough that the MIP solver will act on it."""

RELATIVE_VIOLATION = 1e-8
"""Added to VIOLATION, times a scenario's cost, since rounding error grows with the cost."""

FINAL_FEASIBILITY = 10 * VIOLATION
"""Hard-limit excess per scenario in a returned solution: room above what separation lets pass."""

OBJECTIVE = 1e-5
"""Relative disagreement on a cost beyond which one side is wrong: a tenth of the default gap."""

LEAST_GAP = 1e-6
"""The final check holds a smaller `gap` to this one, which is what the tolerances can resolve."""

COST_ROUNDING = 1e-9
"""The error of a cost, relative to its terms. It matters only where the terms nearly cancel."""

NOISE = 1e-11
"""A dual this small beside the largest weight of its cut is rounding error, and is set to zero."""

LP_FEASIBILITY = 1e-9
"""For HiGHS. Its default of 1e-7 would show in a cost, as overload prices reach 1e7."""

SINGULAR = 1e7
"""An effective impedance this many times the sum of all impedances means that negative and
positive conductances cancel, so that the flows are undetermined."""

CONSERVATION = 1e-6
"""Residual of flow conservation, relative to the largest flow, at which flows are not trusted."""

HUGE = 1e20
"""MIP solvers take a number of this size for infinity, and so does all that reads one."""
