"""The rules by which the code of Donkiewicz and Gaul makes a problem of a network."""

from dataclasses import replace

import numpy as np

from solver.networks.model.cycles import cycle_labels, splitting
from solver.networks.model.graph import bridges
from solver.networks.model.network import Contingency, Network
from solver.support.arrays import Bools, Floats

RATING_OFFSET = 1e-4
"""The authors measure an overload against the capacity plus this, which is in per unit."""


def by_authors_rules(network: Network) -> Network:
    """The network with no minimum outputs, with their prices and outages, and with no islands."""
    if network.powered is not None:
        return network  # It has them already.
    is_generator = np.ones(len(network.injection_node), dtype=bool)
    is_generator[[end for link in network.links for end in (link.source, link.target)]] = False
    least = np.where(is_generator, np.minimum(network.injection_min, 0), network.injection_min)
    powered = network.demand != 0
    can_run = is_generator & ((least != 0) | (network.injection_max != 0))
    powered[network.injection_node[can_run]] = True

    scenarios, notices = _scenarios(network), network.notices
    if dropped := len(network.scenarios or scenarios) - len(scenarios):
        notices += (f"Scenarios that split the network, which the authors leave out: {dropped}.",)
    if lost := network.n_injection_rows - len(set(network.injection_rows.tolist())):
        notices += (f"Generators that were left out when this network was built: {lost}.",)
    outage_weight = network.outage_weight
    if network.outage_capacity is not None and outage_weight is not None:
        outage_weight = _with_offset(outage_weight, network.outage_capacity)
    return replace(
        network,
        injection_min=least,
        overload_weight=_with_offset(network.overload_weight, network.capacity),
        outage_weight=outage_weight,
        scenarios=scenarios,
        powered=powered,
        notices=notices,
    )


def _with_offset(weight: Floats, capacity: Floats) -> Floats:
    """Turn a weight of 1 / capacity into 1 / (capacity + offset), and any other in proportion."""
    return weight / (1 + RATING_OFFSET / capacity)


def _scenarios(network: Network) -> tuple[Contingency, ...]:
    """The network's own scenarios that split nothing, or else the authors' n-1 list."""
    if not network.scenarios:
        can_fail = np.flatnonzero(~never_fail(network)).tolist()
        return (Contingency(()), *(Contingency((arc,)) for arc in can_fail))
    labels = cycle_labels(network)
    return tuple(
        scenario
        for scenario in network.scenarios
        if not splitting(labels[sorted(set(scenario.failed))][None]).any()
    )


def never_fail(network: Network) -> Bools:
    """(m,) The bridges, and the last of any parallel arcs that alone link two parts."""
    ends = np.sort([network.tail, network.head], axis=0).T.tolist()
    last = np.array(list({tuple(pair): arc for arc, pair in enumerate(ends)}.values()))
    spared = np.zeros(network.n_arcs, dtype=bool)
    spared[last] = bridges(network.n_nodes, network.tail[last], network.head[last])
    return spared
