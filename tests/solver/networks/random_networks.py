"""Seeded small networks with every awkward feature of the model."""

from dataclasses import replace

import numpy as np

from solver.networks.model.network import Contingency, Link, Network


def random_network(seed):
    """Has phase shifts, parallel arcs, limits that exclude zero flow and adjustable demands.

    By seed it also has a negative conductance, ideal arcs, a second island, and weighted
    scenarios that fail several arcs and may split the network.
    """
    rng = np.random.default_rng(seed)
    n = int(rng.integers(4, 8))
    tree = [(int(rng.integers(node)), node) for node in range(1, n)]
    chords = [tuple(rng.choice(n, 2, replace=False)) for _ in range(rng.integers(2, 5))]
    ends = [*tree, *chords, tree[rng.integers(n - 1)]]
    if seed % 5 == 0:
        ends += [(n, n + 1), (n + 1, n)]
        n += 2
    m = len(ends)
    tail, head = np.array(ends).T

    conductance = rng.uniform(2, 12, m)
    if seed % 3 == 0:
        conductance[rng.integers(m)] = -rng.uniform(25, 60)
    shift = np.where(rng.random(m) < 0.25, rng.uniform(-0.06, 0.06, m), 0)
    lower, upper = -rng.uniform(0.12, 0.7, m), rng.uniform(0.12, 0.7, m)
    if seed % 4 == 1:
        arc = rng.integers(m)
        shift[arc] = lower[arc] - 0.005
    if seed % 2:
        ideal = rng.choice(len(tree), 2, replace=False)
        conductance[ideal] = np.inf
        lower[ideal] = upper[ideal] = shift[ideal] = rng.choice([0, 0.02], 2)
    capacity = np.where(rng.random(m) < 0.85, rng.uniform(0.1, 0.8, m), np.inf)

    demand = np.where(rng.random(n) < 0.6, rng.uniform(0.1, 0.7, n), 0)
    nodes = np.r_[rng.integers(n, size=3), 0, n - 1, demand.argmax()]
    least = np.array([0, 0, -0.5, 0, 0, 0.0])
    most = np.array([2, 1.5, -0.05, 2, 1.5, demand.max()])
    scenarios = None
    if seed % 3 != 2:
        sets = [rng.choice(m, rng.integers(1, 4), replace=False).tolist() for _ in range(3)]
        scenarios = (Contingency(()), *(Contingency(tuple(s), rng.uniform(0.2, 2)) for s in sets))
    return Network(
        name=f"random{seed}",
        node_names=tuple(map(str, range(n))),
        demand=demand,
        tail=tail,
        head=head,
        conductance=conductance,
        shift=shift,
        lower=lower,
        upper=upper,
        capacity=capacity,
        overload_weight=1 / capacity,
        switchable=rng.random(m) < 0.8,
        arc_rows=np.arange(1, m + 1),
        injection_node=nodes,
        injection_min=least,
        injection_max=most,
        injection_cost=rng.uniform(500, 5000, len(nodes)),
        injection_rows=np.arange(1, len(nodes) + 1),
        n_injection_rows=len(nodes),
        scenarios=scenarios,
    )


def unruly_network(seed):
    """The same, with most limits missing, other ratings after an outage, and a lossy transfer."""
    network, rng = random_network(seed), np.random.default_rng([seed, 1])
    m, g = network.n_arcs, len(network.injection_node)
    free = (rng.random((2, m)) < 0.75) & np.isfinite(network.conductance)
    later = np.where(rng.random(m) < 0.8, rng.uniform(0.1, 1.2, m), np.inf)
    gain, loss, sent = rng.uniform(0.9, 1), rng.uniform(0, 0.02), np.array([-0.1, 0.3])
    return replace(
        network,
        lower=np.where(free[0], -np.inf, network.lower),
        upper=np.where(free[1], np.inf, network.upper),
        shift=np.where(free.all(axis=0), 8 * network.shift, network.shift),
        outage_capacity=later,
        outage_weight=1 / later,
        injection_node=np.r_[network.injection_node, rng.choice(network.n_nodes, 2, replace=False)],
        injection_min=np.r_[network.injection_min, -sent[1], gain * sent[0] - loss],
        injection_max=np.r_[network.injection_max, -sent[0], gain * sent[1] - loss],
        injection_cost=np.r_[network.injection_cost, 0, 0],
        injection_rows=np.arange(1, g + 3),
        n_injection_rows=g + 2,
        links=(Link(g, g + 1, gain, loss),),
    )


def any_network(seed):
    """Negative seeds are unruly."""
    return unruly_network(-seed) if seed < 0 else random_network(seed)
