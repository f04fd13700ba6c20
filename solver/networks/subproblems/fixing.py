"""Find, before the solve, the arcs that no feasible plan opens."""

from dataclasses import replace

import numpy as np

from solver.backends.milp import Milp
from solver.networks.model.cycles import cycle_labels, splitting
from solver.networks.model.graph import components
from solver.networks.model.problem import Problem
from solver.support import tolerances
from solver.support.arrays import Ints
from solver.support.stopwatch import Stopwatch


def with_fixed_switches(model: Milp, problem: Problem, clock: Stopwatch) -> Milp:
    """`model`, with each switch held at 0 whose opening leaves a forbidden island in a scenario.

    An island is forbidden if no injections balance it, or if the network has the rule against
    islands and it breaks that. Opening further arcs mends neither, so the optimum stays. A broken
    hard limit is no reason to fix a switch, since another switch may mend it.
    """
    labels, upper = cycle_labels(problem.network), model.upper.copy()
    for switch, arc in enumerate(problem.switchable.tolist()):
        clock.check()
        failed = problem.failed[(problem.failed != arc).all(axis=1)]
        removed = np.column_stack([failed, np.full(len(failed), arc)])
        cuts = removed[splitting(labels.take(removed, axis=0))[:, -1]]
        if len(cuts) and _leave_forbidden_island(problem, cuts):
            upper[switch] = 0
    return replace(model, upper=upper)


def _leave_forbidden_island(problem: Problem, cuts: Ints) -> bool:
    """Whether any of these sets of arcs, once removed, leaves a forbidden island."""
    if problem.connectivity is not None and problem.connectivity.is_broken_by(cuts).any():
        return True
    return any(_least_imbalance(problem, cut) > tolerances.FINAL_FEASIBILITY for cut in cuts)


def _least_imbalance(problem: Problem, removed: Ints) -> float:
    """The most by which an island's demand lies outside the range of its own supply."""
    network = problem.network
    live = np.ones(network.n_arcs + 1, dtype=bool)
    live[removed] = False
    island = components(network.n_nodes, network.tail[live[:-1]], network.head[live[:-1]])
    least, most = (
        np.bincount(island, problem.net_injection(limits))
        for limits in (network.injection_min, network.injection_max)
    )
    return float(np.maximum(least, -most).max())
