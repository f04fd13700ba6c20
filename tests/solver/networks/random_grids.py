"""Seeded small MATPOWER grids, and their optima under both grid models by plain enumeration.

The enumeration starts from the grid's tables, and shares no code with the reader or the solver.
"""

from functools import cache
from itertools import combinations
from math import inf, radians
from types import SimpleNamespace

import networkx as nx
import numpy as np

from tests.solver.networks import oracle

PRICES = {"overload_cost": 300.0, "dispatch_weight": 0.02, "switch_cost": 0.01}


def random_grid(seed):
    """A ring with chords, a double circuit to a spur, and a bus with neither demand nor supply.

    Many buses can supply themselves, so the standard model allows islands that the authors forbid.
    """
    rng = np.random.default_rng(seed)
    n = int(rng.integers(4, 6))
    ends = [(bus, (bus + 1) % n) for bus in range(n)]
    ends += [tuple(rng.choice(n, 2, replace=False)) for _ in range(rng.integers(1, 3))]
    ends += [(0, n), (n, 0), (1, n + 1), (n + 1, 3)]
    demand = np.r_[rng.uniform(10, 70, n + 1) * (rng.random(n + 1) < 0.8), 0]
    buses = [[i + 1, 1, pd, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9] for i, pd in enumerate(demand)]
    at = [0, *np.flatnonzero(rng.random(n + 1) < 0.7)]
    gens = [[bus + 1, 0, 0, 0, 0, 1, 100, 1, 90, rng.choice([0, 8, -5])] for bus in at]
    gens[0][8] = 300
    gens[-1][7] = seed % 2
    ratings = rng.choice([4, 25, 60, 120], len(ends))
    branches = [
        [u + 1, v + 1, 0, rng.uniform(0.05, 0.4), 0, rating, 0, 0, 0, 0, 1, -20, 20]
        for (u, v), rating in zip(ends, ratings, strict=True)
    ]
    costs = [[2, 0, 0, 2, rng.uniform(5, 60), 0] for _ in gens]
    tables = {"bus": buses, "gen": gens, "branch": branches, "gencost": costs}
    return {"baseMVA": 100.0, **{name: np.array(rows, float) for name, rows in tables.items()}}


@cache
def optimum(seed, grid_model, max_switches, islands=None):
    """The least cost, or inf. `islands` overrides whether the model allows islands."""
    grid, authors = random_grid(seed), grid_model == "authors"
    network = _network(grid, authors)
    everything = set(range(network.n_arcs))
    can_open = [arc for arc in everything if _pieces(network, {arc}) == 1]
    can_fail = [arc for arc in can_open if not (authors and _is_spared(network, arc))]
    scenarios = [(set(), 1.0), *(({arc}, 1.0) for arc in can_fail)]
    powered = {*np.flatnonzero(network.demand), *network.injection_node}
    islands = not authors if islands is None else islands
    prices, best = SimpleNamespace(**PRICES), inf
    for size in range(max_switches + 1):
        for opened in combinations(can_open, size):
            cuts = (_pieces(network, {*opened, *failed}, powered) > 1 for failed, _ in scenarios)
            if islands or not any(cuts):
                cost = oracle.cheapest(network, prices, opened, scenarios)[0]
                best = min(best, cost + size * prices.switch_cost)
    return best


def _network(grid, authors):
    runs = (grid["gen"][:, 7] > 0) | authors
    gen, branch, m = grid["gen"][runs], grid["branch"], len(grid["branch"])
    capacity = branch[:, 5] / 100
    return SimpleNamespace(
        n_nodes=len(grid["bus"]),
        n_arcs=m,
        demand=grid["bus"][:, 2] / 100,
        tail=branch[:, 0].astype(int) - 1,
        head=branch[:, 1].astype(int) - 1,
        conductance=1 / branch[:, 3],
        shift=np.zeros(m),
        lower=[radians(limit) for limit in branch[:, 11]],
        upper=[radians(limit) for limit in branch[:, 12]],
        capacity=capacity,
        overload_weight=1 / (capacity + 0.0001 * authors),
        outage_capacity=None,
        injection_node=gen[:, 0].astype(int) - 1,
        injection_min=(np.minimum(gen[:, 9], 0) if authors else gen[:, 9]) / 100,
        injection_max=gen[:, 8] / 100,
        injection_cost=100 * grid["gencost"][runs, 4],
        links=(),
    )


def _pieces(network, removed, among=None):
    """The number of islands without the `removed` arcs, or of those with a node `among` these."""
    graph = nx.empty_graph(network.n_nodes)
    live = sorted(set(range(network.n_arcs)) - removed)
    graph.add_edges_from(zip(network.tail[live], network.head[live], strict=True))
    return sum(among is None or bool(part & among) for part in nx.connected_components(graph))


def _is_spared(network, arc):
    ends = [{u, v} for u, v in zip(network.tail, network.head, strict=True)]
    parallel = {other for other, pair in enumerate(ends) if pair == ends[arc]}
    return arc == max(parallel) and _pieces(network, parallel) > 1
