"""Both tests of the rule against islands, the methods' and the final check's, against networkx."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from solver.networks.checks.islands import forbidden_island
from solver.networks.model.problem import Problem
from solver.parameters import Parameters
from tests.solver.networks import oracle
from tests.solver.networks.random_networks import any_network


def powered_islands(network, removed):
    graph = nx.empty_graph(network.n_nodes)
    live = sorted(set(range(network.n_arcs)) - set(removed))
    graph.add_edges_from(zip(network.tail[live], network.head[live], strict=True))
    return sum(network.powered[list(part)].any() for part in nx.connected_components(graph))


@pytest.mark.parametrize("seed", [2, 5, 8, 11, 20, 35])
def test_a_topology_breaks_the_rule_exactly_where_powered_nodes_come_apart(seed):
    network = any_network(seed)
    network = replace(network, powered=np.arange(network.n_nodes) % 3 != 1)
    problem = Problem.of(network, Parameters(max_switches=2, scenarios="n-2:2"))
    intact, outcomes = powered_islands(network, ()), set()
    for opened in oracle.topologies(network, 2):
        broken = [powered_islands(network, {*opened, *row}) > intact for row in problem.failed]
        assert problem.islanding_scenario(opened) == (broken.index(True) if any(broken) else None)
        assert bool(forbidden_island(problem, opened)) == any(broken)
        outcomes.add(any(broken))
    assert outcomes == {False, True}
