"""Test the rule against islands by graph search. The methods test it by cycle labels instead."""

import numpy as np

from solver.networks.model.graph import bridges, components
from solver.networks.model.problem import Problem
from solver.networks.model.wording import named_arcs, named_nodes


def forbidden_island(problem: Problem, opened: tuple[int, ...]) -> str:
    """A sentence on the powered nodes that a plan cuts off in some scenario, or else ""."""
    network = problem.network
    if network.powered is None:
        return ""
    n, m, tail, head = network.n_nodes, network.n_arcs, network.tail, network.head
    closed = np.setdiff1d(np.arange(m), opened)
    is_bridge = np.zeros(m, dtype=bool)
    is_bridge[closed] = bridges(n, tail[closed], head[closed])
    powered = np.flatnonzero(network.powered)
    before = components(n, tail, head)[powered]
    for row in problem.failed:
        failed = row[row < m]
        if len(failed) == 1 and not is_bridge[failed[0]]:
            continue  # Its islands are those of the intact scenario.
        live = np.setdiff1d(closed, failed)
        after = components(n, tail[live], head[live])[powered]
        for island in np.unique(before):
            parts, sizes = np.unique(after[before == island], return_counts=True)
            if len(parts) > 1:
                nodes = named_nodes(network, powered[after == parts[sizes.argmin()]].tolist())
                lost = named_arcs(network, {*opened, *failed.tolist()})
                return f"The returned solution cuts off {nodes} once it is without {lost}."
    return ""
