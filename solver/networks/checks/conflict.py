"""The few limits that no dispatch can keep at once, in the network with nothing opened."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solver.backends.highs import new_highs, solve_lp
from solver.backends.milp import Milp
from solver.networks.model.problem import Plan
from solver.networks.screen.patterns import Patterns
from solver.networks.subproblems.evaluation import Evaluator
from solver.support import tolerances
from solver.support.arrays import Bools, Floats, Ints
from solver.support.stopwatch import OutOfTimeError, Stopwatch


@dataclass(frozen=True, eq=False)
class Conflict:
    """With any dispatch, one of these hard rows is broken by `excess` or more."""

    rows: Patterns
    excess: float
    """A flow if the rows are the balances of islands, and else a potential difference."""
    of_islands: bool
    injections: Floats
    """The dispatch that comes closest."""


def find_conflict(evaluator: Evaluator, clock: Stopwatch) -> Conflict | None:
    """The hard limits that conflict, or None if the balance of the intact network is at fault.

    Islands that cannot balance come first, since no wider limit helps them. At the time limit the
    conflict in hand is returned, which is a true one though perhaps not the worst.

    Raises:
        OutOfTimeError: if the time is up before any conflict is found.
    """
    rows = Patterns.empty()
    for of_islands in (True, False):
        proven = None
        while True:
            try:
                conflict = _least_excess(evaluator, rows, of_islands, clock)
            except OutOfTimeError:
                if proven is None:
                    raise
                return proven
            if conflict is None:
                return None
            if conflict.excess > tolerances.LP_FEASIBILITY:
                proven = conflict
            new = _worse_rows(evaluator, conflict)
            if not len(new):
                break
            rows += new
        if proven is not None:
            return proven
    return None


def _least_excess(
    evaluator: Evaluator, rows: Patterns, of_islands: bool, clock: Stopwatch
) -> Conflict | None:
    """min t, with each row relaxed by t. The rows with a dual are the conflict."""
    clock.check()
    problem, network = evaluator.problem, evaluator.problem.network
    weights, rhs = rows.in_topology(problem, evaluator.outages(()))
    give = _give(evaluator, rows.scenario, rows.arc, of_islands)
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
    return Conflict(rows[binding], float(excess), of_islands, np.array(injections))


def _worse_rows(evaluator: Evaluator, conflict: Conflict) -> Patterns:
    broken = evaluator.evaluate(Plan((), conflict.injections)).broken
    give = _give(evaluator, broken.scenario, broken.arc, conflict.of_islands)
    worse = broken.excess > give * conflict.excess + tolerances.VIOLATION / 10
    if conflict.of_islands:
        worse &= give > 0
    return Patterns.hard(broken[worse])


def _give(evaluator: Evaluator, scenarios: Ints, arcs: Ints, of_islands: bool) -> Floats:
    """The flow that one unit of excess allows on each row."""
    problem = evaluator.problem
    is_tie: Bools = (problem.failed[scenarios] == arcs[:, None]).any(axis=1)
    if of_islands:
        return is_tie.astype(float)
    conductance = np.abs(problem.network.conductance[arcs])
    # The limit of an ideal arc is none of the user's. It gives way to the real ones.
    return np.where(is_tie, 0, np.minimum(conductance, tolerances.SINGULAR))
