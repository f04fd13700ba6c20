"""No switch is fixed that a feasible plan opens, judged by independent LPs."""

from math import inf

from solver import Arc, Injection, Node, Parameters, build_network
from solver.networks.model.authors import by_authors_rules
from solver.networks.model.master import master_model
from solver.networks.model.problem import Problem
from solver.networks.subproblems.fixing import with_fixed_switches
from solver.support.stopwatch import Stopwatch
from tests.solver.networks import oracle
from tests.solver.networks.random_networks import any_network

PARAMETERS = Parameters(max_switches=2)


def fixed_arcs(network):
    problem = Problem.of(network, PARAMETERS)
    master = with_fixed_switches(master_model(problem, 0), problem, Stopwatch())
    return problem.switchable[master.upper[: master.n_binary] == 0].tolist()


def ring(own_supply):
    """The arcs 0 and 1 lead to the town, and 2 and 3 to a node with no demand."""
    ends = [("plant", "town"), ("town", "hub"), ("hub", "empty"), ("empty", "plant")]
    return build_network(
        [Node("plant"), Node("town", demand=1), Node("hub"), Node("empty")],
        [Arc(*pair, conductance=1) for pair in [*ends, ("plant", "hub")]],
        [Injection("plant", max=2), Injection("town", max=own_supply)],
    )


def test_an_island_that_can_balance_fixes_a_switch_only_under_the_authors_rule():
    assert fixed_arcs(ring(own_supply=0.9)) == [0, 1]
    assert fixed_arcs(ring(own_supply=1)) == []
    assert fixed_arcs(by_authors_rules(ring(own_supply=1))) == [0, 1]


def test_every_topology_with_a_fixed_switch_is_infeasible():
    tried = 0
    for seed in range(-5, 7):
        network = any_network(seed)
        fixed, scenarios = set(fixed_arcs(network)), oracle.scenarios_of(network)
        for opened in filter(fixed.intersection, oracle.topologies(network, 2)):
            assert oracle.cheapest(network, PARAMETERS, opened, scenarios)[0] == inf
            tried += 1
    assert tried > 50
