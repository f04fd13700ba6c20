"""`infeasible` says why, and its way out works."""

import re
from dataclasses import replace
from math import inf

import numpy as np
import pytest

from solver import Arc, Injection, Node, Outage, Parameters, Transfer, build_network, solve
from solver.networks.checks.iis import find_iis
from solver.networks.model.problem import Problem
from solver.networks.subproblems.evaluation import Evaluator
from solver.support.stopwatch import Stopwatch
from tests.solver.networks import oracle
from tests.solver.networks.formats.cases import BUSES, GENS, bus, case_text, gen, parse
from tests.solver.networks.random_networks import random_network


def why(network, **settings):
    result = solve(network, method="screen", **settings)
    assert result.status == "infeasible"
    return result.message


def test_a_bus_that_is_cut_off():
    message = why(parse(case_text(buses=[*BUSES, bus(77, pd=5)])))
    assert message.startswith("Bus 77 is cut off, and the demand is 5 MW and generation at most 0")


def test_generators_that_cannot_run_low_enough():
    assert "at least 190 MW: 40 MW over" in why(parse(case_text(gens=[gen(1, pmin=180), GENS[1]])))


def test_a_scenario_that_strands_a_demand():
    nodes = [Node("plant"), Node("mill"), Node("town", demand=1.0)]
    arcs = [Arc("plant", "mill", conductance=5), Arc("mill", "town", conductance=5, name="main")]
    supply = [Injection("plant", max=2)]
    message = why(build_network(nodes, arcs, supply, scenarios=[Outage(["main"])]))
    assert (
        "without arc main, node town is cut off, where demand is 1 and supply at most 0" in message
    )


def test_a_transfer_whose_losses_leave_too_little():
    nodes = [Node("a"), Node("b"), Node("c", demand=1.0)]
    transfers = [Transfer("b", "c", max=5, gain=0.5)]
    arcs, supply = [Arc("a", "b", conductance=5)], [Injection("a", max=1.5)]
    assert "transfers" in why(build_network(nodes, arcs, supply, transfers=transfers))


@pytest.mark.parametrize("case", ["case14_ieee__sad", "case57_ieee__sad", "case118_ieee__sad"])
def test_the_angle_limit_that_it_names_is_enough(case):
    message = why(f"pglib:{case}", max_switches=0)
    limit = float(re.search(r"angle_limit = (\d+)", message)[1])
    assert solve(f"pglib:{case}", method="screen", max_switches=0, angle_limit=limit).objective


def test_a_conflict_is_infeasible_by_itself_and_its_excess_is_the_least():
    parameters, sizes = Parameters(max_switches=0), []
    for seed in range(0, 60, 2):
        network = random_network(seed)
        network = replace(network, lower=network.lower / 25, upper=network.upper / 25)
        conflict = find_iis(Evaluator(Problem.of(network, parameters)), Stopwatch())
        scenarios = oracle.scenarios_of(network)
        if conflict is None or conflict.of_islands:
            continue
        rows = conflict.rows
        kept = np.isin(np.arange(network.n_arcs), rows.arc)
        only = replace(
            network,
            lower=np.where(kept, network.lower, -inf),
            upper=np.where(kept, network.upper, inf),
        )
        assert oracle.cheapest(only, parameters, (), scenarios)[0] == inf
        for share, feasible in ((0.99, False), (1.01, True)):
            more = share * conflict.excess
            wider = replace(network, lower=network.lower - more, upper=network.upper + more)
            assert (oracle.cheapest(wider, parameters, (), scenarios)[0] < inf) == feasible
        sizes.append(len(rows))
    assert min(sizes) == 1 < max(sizes) <= 6
