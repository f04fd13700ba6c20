"""Random networks written with extreme numbers, whose optimum is known from a moderate twin."""

from dataclasses import dataclass, replace
from math import inf, isclose

import numpy as np

from solver import Network, Parameters
from tests.solver.networks import oracle
from tests.solver.networks.random_networks import any_network

FACTORS = [1e-6, 1e-4, 1e-2, 1e2, 1e5, 1e8]
PENALTIES = [1e6, 1e9, 1e9]
INFINITIES = [1e9, 1e9, 1e12, 1e15]
MODERATE_PENALTY = 2e4
PARAMETERS = {"overload_cost": 300.0, "dispatch_weight": 0.02, "switch_cost": 0.01}
CHANGES = ("costs", "quantities", "penalties", "infinities", "slack buses")
POOL = {"backend": "scip", "cut_storage": "pool"}
ALL_ROUTES = [
    *(
        route | {"big_m": big_m}
        for route in (
            {},
            {"backend": "scip"},
            POOL,
            {"method": "extensive"},
            {"method": "extensive", "backend": "scip"},
        )
        for big_m in ("path", "global")
    ),
    {"subproblems": "lp", "warm_start": True, "tight_switches": True},
    {"method": "screen"},
]


@dataclass(frozen=True)
class Case:
    network: Network
    parameters: dict
    optimum: float
    """Infinite if there is no plan."""
    changes: dict


def rewritten_case(seed):
    """Each seed has one kind of change for sure, and each other kind by chance."""
    rng = np.random.default_rng([seed, 23])
    chosen = {kind for kind in CHANGES if rng.random() < 0.3} | {CHANGES[seed % len(CHANGES)]}
    parameters = PARAMETERS | {"max_switches": int(rng.integers(1, 3))}
    while True:
        network = any_network(int(rng.integers(-(10**6), 10**6)))
        if "slack buses" in chosen:
            network = with_slack_buses(network, rng)
        if "infinities" in chosen:
            network = with_fewer_limits(network, rng)
        penalised = (np.zeros(network.n_arcs, bool), np.zeros(len(network.injection_node), bool))
        if "penalties" in chosen:
            network, penalised = with_room_to_avoid_penalties(network, rng)
        optimum = unpenalised_optimum(network, penalised, Parameters(**parameters))
        # Most random networks that are infeasible would teach nothing new.
        if optimum is not None and (optimum < inf or rng.random() < 0.3):
            break

    cost = float(rng.choice(FACTORS)) if "costs" in chosen else 1.0
    flow = float(rng.choice(FACTORS)) if "quantities" in chosen else 1.0
    potential = float(rng.choice([1.0, 1.0, flow]))
    network = in_other_units(network, cost, flow, potential)
    penalty = float(rng.choice(PENALTIES)) * max(1.0, cost / flow)
    network = with_penalty(network, penalised, penalty)
    infinity = float(rng.choice(INFINITIES)) * max(1.0, flow)
    network = with_stand_ins(network, infinity, everywhere="infinities" in chosen)
    changes = {"costs": cost, "quantities": flow, "potentials": potential}
    changes |= {"penalties": penalty, "infinities": infinity, "slack buses": True}
    changes = {kind: value for kind, value in changes.items() if kind in {*chosen, "potentials"}}
    parameters["switch_cost"] *= cost
    return Case(network, parameters, cost * optimum, changes)


def unpenalised_optimum(network, penalised, parameters):
    """The optimum by brute force, or None if it pays one of the penalties.

    The optimum is concave and rising in the penalty. So once doubling the penalty leaves the best
    topology's cost as it is, no higher penalty changes the optimum.
    """
    scenarios = oracle.scenarios_of(network)

    def cost(opened, penalty=MODERATE_PENALTY):
        priced = with_penalty(network, penalised, penalty)
        dispatch, _ = oracle.cheapest(priced, parameters, opened, scenarios)
        return dispatch + parameters.switch_cost * len(opened)

    best, opened = min((cost(t), t) for t in oracle.topologies(network, parameters.max_switches))
    return best if isclose(best, cost(opened, 2 * MODERATE_PENALTY), rel_tol=1e-9) else None


def with_injections(network, nodes, least, most, costs):
    def extended(values, more):
        return np.r_[values, np.broadcast_to(more, len(nodes))]

    count = network.n_injection_rows + len(nodes)
    return replace(
        network,
        injection_node=np.r_[network.injection_node, nodes],
        injection_min=extended(network.injection_min, least),
        injection_max=extended(network.injection_max, most),
        injection_cost=extended(network.injection_cost, costs),
        injection_rows=np.arange(1, count + 1),
        n_injection_rows=count,
    )


def with_slack_buses(network, rng):
    """Two generators with no limits. Only equal costs, or overloads, stop them from trading."""
    nodes, costs = rng.choice(network.n_nodes, 2, replace=False), rng.uniform(500, 5000, 2)
    if rng.random() < 0.25:
        return with_injections(network, nodes, -inf, inf, costs[0])
    capacity = np.minimum(network.capacity, 1.0)
    network = replace(network, capacity=capacity, overload_weight=1 / capacity)
    return with_injections(network, nodes, -inf, inf, costs)


def with_fewer_limits(network, rng):
    free = (rng.random(network.n_arcs) < rng.random()) & np.isfinite(network.conductance)
    generators = np.isin(np.arange(len(network.injection_node)), [0, 1, 3, 4])
    unlimited = generators & (rng.random(len(generators)) < 0.6)
    if np.isinf(network.injection_min).any():
        unlimited[:] = False  # It could sell without end to a slack bus at its own node.
    return replace(
        network,
        lower=np.where(free, -inf, network.lower),
        upper=np.where(free, inf, network.upper),
        injection_max=np.where(unlimited, inf, network.injection_max),
    )


def with_room_to_avoid_penalties(network, rng):
    """Choose a share of the arcs, and add from one to many dear generators and dumps."""
    arcs = rng.random(network.n_arcs) < rng.choice([0, 0.3, 1])
    wider = np.where(arcs, rng.uniform(1, 3), 1)
    network = replace(network, capacity=wider * network.capacity)
    if network.outage_capacity is not None:
        network = replace(network, outage_capacity=wider * network.outage_capacity)
    count, before = rng.choice([1, 4, 20]), len(network.injection_node)
    is_dump = rng.random(count) < 0.3
    nodes = rng.integers(network.n_nodes, size=count)
    network = with_injections(network, nodes, -1.0 * is_dump, 1.0 * ~is_dump, 0.0)
    return network, (arcs, np.arange(before + count) >= before)


def with_penalty(network, penalised, penalty):
    """Set the price of a unit of overload or output on the `penalised` arcs and injections."""
    arcs, injections = penalised

    def weight(capacity, usual):
        dear = penalty / PARAMETERS["overload_cost"]
        return None if usual is None else np.where(arcs & np.isfinite(capacity), dear, usual)

    later = inf if network.outage_capacity is None else network.outage_capacity
    dear = np.where(network.injection_max > 0, penalty, -penalty) / PARAMETERS["dispatch_weight"]
    return replace(
        network,
        overload_weight=weight(network.capacity, network.overload_weight),
        outage_weight=weight(later, network.outage_weight),
        injection_cost=np.where(injections, dear, network.injection_cost),
    )


def in_other_units(network, cost, flow, potential):
    factors = {
        **dict.fromkeys(["demand", "injection_min", "injection_max"], flow),
        **dict.fromkeys(["capacity", "outage_capacity"], flow),
        **dict.fromkeys(["shift", "lower", "upper"], potential),
        **dict.fromkeys(["injection_cost", "overload_weight", "outage_weight"], cost / flow),
        "conductance": flow / potential,
    }
    values = {name: getattr(network, name) for name in factors}
    return replace(
        network,
        links=tuple(replace(link, loss=flow * link.loss) for link in network.links),
        **{name: factors[name] * old for name, old in values.items() if old is not None},
    )


def with_stand_ins(network, infinity, everywhere):
    """Write `infinity` for each missing limit of an injection, and perhaps of an arc too."""
    names = ["injection_min", "injection_max"]
    if everywhere:
        names += ["lower", "upper", "capacity"]
        weight = np.where(np.isinf(network.capacity), 1 / infinity, network.overload_weight)
        network = replace(network, overload_weight=weight)
    return replace(network, **{n: getattr(network, n).clip(-infinity, infinity) for n in names})
