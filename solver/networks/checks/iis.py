"""Find an irreducible infeasible subsystem (IIS) of the hard limits, with no arc opened.

All limits are relaxed by one amount, which an LP minimises. The rows with a nonzero dual are then a
few limits that no dispatch can keep at once.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solver.backends.highs import new_highs, solve_lp
from solver.backends.milp import Milp
from solver.networks.model.problem import Plan
from solver.networks.screen.limit_rows import LimitRows
from solver.networks.subproblems.evaluation import Evaluator
from solver.support import tolerances
from solver.support.arrays import Bools, Floats, Ints
from solver.support.stopwatch import OutOfTimeError, Stopwatch


@dataclass(frozen=True, eq=False)
class Iis:
    """Hard limits of which every dispatch breaks at least one, by `excess` or more."""

    rows: LimitRows
    excess: float
    """A flow if the rows are the balances of islands, and else a potential difference."""
    of_islands: bool
    """Whether the rows say that islands must balance, rather than limit potentials."""
    injections: Floats
    """The dispatch that breaks the limits least."""


def find_iis(evaluator: Evaluator, clock: Stopwatch) -> Iis | None:
    """The hard limits that conflict, or None if the balance of the intact network is at fault.

    Islands that cannot balance come first, since no wider limit helps them. At the time limit the
    conflict found so far is returned, which is a true one though perhaps not the worst. If there is
    none yet, OutOfTimeError is raised.
    """
    rows = LimitRows.empty()
    for of_islands in (True, False):
        proven = None
        while True:
            try:
                iis = _least_excess(evaluator, rows, of_islands, clock)
            except OutOfTimeError:
                if proven is None:
                    raise
                return proven
            if iis is None:
                return None
            if iis.excess > tolerances.LP_FEASIBILITY:
                proven = iis
            new = _worse_rows(evaluator, iis)
            if not len(new):
                break
            rows += new
        if proven is not None:
            return proven
    return None


def _least_excess(
    evaluator: Evaluator, rows: LimitRows, of_islands: bool, clock: Stopwatch
) -> Iis | None:
    """Minimise the amount by which all `rows` are relaxed. None if no amount is enough."""
    clock.check()
    problem, network = evaluator.problem, evaluator.problem.network
    weights, rhs = rows.in_topology(problem, evaluator.outages(()))
    give = _flow_per_excess(evaluator, rows.scenario, rows.arc, of_islands)
    balance, demand = problem.balance
    limits = np.column_stack([weights @ evaluator.injection_flows, -give])
    balances = np.column_stack([balance.toarray(), np.zeros(len(demand))])
    highs = new_highs(
        Milp(
            cost=np.append(np.zeros(len(network.injection_node)), 1),
            lower=np.append(network.injection_min, 0),
            upper=np.append(network.injection_max, np.inf),
            matrix=sparse.csr_array(np.vstack([limits, balances])),
            row_lower=np.append(np.full(len(rhs), -np.inf), demand),
            row_upper=np.append(rhs - weights @ evaluator.fixed_flows, demand),
        )
    )
    if not solve_lp(highs, clock):
        return None
    solution = highs.getSolution()
    binding = np.abs(solution.row_dual[: len(rhs)]) * give > tolerances.LP_FEASIBILITY
    *injections, excess = solution.col_value
    return Iis(rows[binding], float(excess), of_islands, np.array(injections))


def _worse_rows(evaluator: Evaluator, iis: Iis) -> LimitRows:
    """Hard rows that the dispatch of `iis` breaks by more than its excess."""
    broken = evaluator.evaluate(Plan((), iis.injections)).broken
    give = _flow_per_excess(evaluator, broken.scenario, broken.arc, iis.of_islands)
    worse = broken.excess > give * iis.excess + tolerances.VIOLATION / 10
    if iis.of_islands:
        worse &= give > 0
    return LimitRows.hard(broken[worse])


def _flow_per_excess(evaluator: Evaluator, scenarios: Ints, arcs: Ints, of_islands: bool) -> Floats:
    """For each row, the extra flow that relaxing it by one unit allows."""
    problem = evaluator.problem
    is_bridge: Bools = (problem.failed[scenarios] == arcs[:, None]).any(axis=1)
    if of_islands:
        return is_bridge.astype(float)
    conductance = np.abs(problem.network.conductance[arcs])
    # An ideal arc's limit is artificial. A huge factor keeps it out of the conflict.
    return np.where(is_bridge, 0, np.minimum(conductance, tolerances.SINGULAR))
