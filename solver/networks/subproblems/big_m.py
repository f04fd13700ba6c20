"""Big-M values: bounds on the potential difference across an arc while it is open."""

from collections import defaultdict
from heapq import heappop, heappush
from itertools import combinations, islice
from math import comb, inf

import numpy as np

from solver.errors import InputError
from solver.networks.model import graph
from solver.networks.model.cycles import cycle_labels
from solver.networks.model.problem import Problem
from solver.networks.subproblems.evaluation import Evaluator
from solver.networks.subproblems.outages import Outages
from solver.support import tolerances
from solver.support.arrays import Floats
from solver.support.stopwatch import Stopwatch

MAX_ENUMERATED = 20_000_000

Neighbours = list[list[tuple[int, int, float]]]
"""For each node: (arc, other end, potential limit)."""


def potential_bounds(problem: Problem, mode: str, clock: Stopwatch | None = None) -> Floats:
    """(S, switchable) A bound on |π_u − π_v − shift| across each arc while it is open.

    "global" is the longest that any simple path can be. With "path" and L switches, one of L
    arc-disjoint detours survives the other L − 1 switches, so the longest of them is a bound.
    """
    network = problem.network
    limits = problem.largest_drop
    longest = float(np.sort(limits)[::-1][: network.n_nodes - 1].sum())
    shifts = np.abs(network.shift[problem.switchable])
    shape = (problem.n_scenarios, len(problem.switchable))
    if mode == "global":
        return np.broadcast_to(longest + shifts, shape)

    ends = list(zip(network.tail.tolist(), network.head.tolist(), strict=True))
    neighbours = [
        [(arc, other, float(limits[arc])) for arc, other in incident]
        for incident in graph.neighbours(network.n_nodes, network.tail, network.head)
    ]
    failed = problem.failed.tolist()
    cycles = [label.tobytes() for label in cycle_labels(network)]
    scenarios_of = defaultdict(set)
    for scenario, arcs in enumerate(failed):
        for arc in arcs:
            scenarios_of[arc].add(scenario)

    bounds = np.full(shape, longest)
    for column, arc in enumerate(problem.switchable.tolist()):
        if clock:
            clock.check()
        length, used = _detours(neighbours, ends[arc], {arc}, problem.max_switches)
        bounds[:, column] = min(length, longest)
        # Only a scenario that breaks one of these detours needs new ones.
        for scenario in set().union(*(scenarios_of[other] for other in used)):
            banned = {arc, *failed[scenario]}
            if any(cycles[other] == cycles[arc] for other in failed[scenario]):
                length = inf  # The two arcs are a cut, and a search would visit all of one side.
            else:
                length, _ = _detours(neighbours, ends[arc], banned, problem.max_switches)
            bounds[scenario, column] = min(length, longest)
    bounds += shifts
    return bounds


def bounds_from_flows(evaluator: Evaluator, clock: Stopwatch | None = None) -> Floats:
    """(S, switchable) An alternative to `potential_bounds`, valid only if one arc is opened.

    Opening arc a, which would carry f_a, leaves exactly f_a / G_aa across it, with f and G those of
    the scenario. The limits of the injections bound f_a.
    """
    problem, outages = evaluator.problem, evaluator.outages(())
    shift_factors, arcs = evaluator.base.shift_factors, problem.switchable
    highest = problem.largest_nodal_value(evaluator.injection_flows)
    lowest = -problem.largest_nodal_value(-evaluator.injection_flows)
    blocks = outages.flows(evaluator.fixed_flows + (highest + lowest) / 2)
    middle = np.concatenate([flows[:, arcs] for _, flows in blocks])
    radius = np.abs(highest - lowest) / 2
    bounds = np.full(middle.shape, inf)
    for scenario, failed in enumerate(outages.arcs):
        if clock:
            clock.check()
        coupling = shift_factors[failed][:, arcs]
        factors = outages.inverse[:, :, scenario] @ coupling
        largest = np.abs(middle[scenario]) + radius[arcs] + radius[failed] @ np.abs(factors)
        own = np.abs(shift_factors[arcs, arcs] - (factors * coupling).sum(axis=0))
        # What is left of G_aa on a bridge is rounding error.
        meshed = own * tolerances.SINGULAR * evaluator.base.total_impedance > 1
        bounds[scenario, meshed] = largest[meshed] / own[meshed]
    return bounds


def enumerated_flow_bounds(problem: Problem, clock: Stopwatch | None = None) -> Floats:
    """(m,) A bound on |flow| that holds beside negative conductances, from every topology in turn.

    Removing the arcs K puts sources e in them, so no flow exceeds |f| + Σ_K |G| |e|.
    """
    check_enumerable(problem)
    evaluator = Evaluator(problem)
    slopes, fixed = evaluator.injection_flows, evaluator.fixed_flows
    intact = np.maximum(
        problem.largest_value(slopes) + fixed, problem.largest_value(-slopes) - fixed
    )
    sources = np.zeros(len(intact))
    for size in range(problem.max_switches + 1):
        topologies = combinations(problem.switchable.tolist(), size)
        while batch := list(islice(topologies, 1 + 2**15 // problem.n_scenarios)):
            if clock:
                clock.check()
            outages = Outages.of(evaluator.base, np.array(batch, dtype=np.intp), problem.failed)
            largest = np.einsum("ijb,bj->bi", np.abs(outages.inverse), intact[outages.arcs])
            np.maximum.at(sources, outages.arcs, largest)
    driven = np.sort(np.abs(evaluator.base.shift_factors) * sources)
    return (intact + driven[:, -problem.max_switches - problem.failed.shape[1] :].sum(axis=1))[:-1]


def check_enumerable(problem: Problem) -> None:
    """Raise an InputError if `enumerated_flow_bounds` would take too long."""
    count = sum(comb(len(problem.switchable), size) for size in range(problem.max_switches + 1))
    if count * problem.n_scenarios > MAX_ENUMERATED:
        raise InputError(
            f"{problem.network.name} has negative conductances and arcs with no potential limit. "
            "The extensive form then needs a bound from every topology in every scenario, and "
            f'those are over {MAX_ENUMERATED:,}. Use method = "screen" or "benders", or state '
            "limits, as with angle_limit."
        )


def _detours(
    neighbours: Neighbours, ends: tuple[int, int], banned: set[int], count: int
) -> tuple[float, list[int]]:
    """The longest of `count` greedily chosen arc-disjoint paths, and the arcs of them all."""
    length, used = 0.0, []
    for _ in range(count):
        length, path = _shortest_path(neighbours, *ends, banned)
        if length == inf:
            return inf, []
        used += path
        banned.update(path)
    return length, used


def _shortest_path(
    neighbours: Neighbours, source: int, target: int, banned: set[int]
) -> tuple[float, list[int]]:
    """Dijkstra. SciPy's cannot stop at the target, which is nearly always a few arcs away."""
    distance = {source: 0.0}
    came_by: dict[int, tuple[int, int]] = {}
    heap = [(0.0, source)]
    while heap:
        reached, node = heappop(heap)
        if node == target:
            path = []
            while node != source:
                arc, node = came_by[node]
                path.append(arc)
            return reached, path
        for arc, other, limit in neighbours[node]:
            if reached + limit < distance.get(other, inf) and arc not in banned:
                distance[other] = reached + limit
                came_by[other] = (arc, node)
                heappush(heap, (reached + limit, other))
    return inf, []
