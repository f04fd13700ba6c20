"""Assemble a Network from its parts, checking how they refer to each other."""

from collections.abc import Iterable, Sequence
from math import inf

import numpy as np

from solver.errors import InputError, suggest
from solver.networks.formats.parts import (
    LARGEST,
    Arc,
    Injection,
    Node,
    Outage,
    Parts,
    Transfer,
    checked_parts,
)
from solver.networks.model.graph import bridges
from solver.networks.model.network import Contingency, Link, Network


def build_network(
    nodes: Sequence[Node],
    arcs: Sequence[Arc],
    injections: Sequence[Injection] = (),
    *,
    potential_limit: float | None = None,
    switchable: Sequence[str | int] | None = None,
    scenarios: Sequence[Outage] | None = None,
    name: str = "network",
    transfers: Sequence[Transfer] = (),
) -> Network:
    """Check the parts of a network, and assemble them into an instance for `solve`.

    Args:
        nodes: The nodes, with their fixed demands.
        arcs: The arcs. One with no name is known by its 1-based position.
        injections: The adjustable supplies and demands.
        potential_limit: The hard limit on the size of an arc's potential difference, for arcs
            that lack `lower` or `upper`. The default is no limit.
        switchable: The names of the arcs that may be opened. The default is all but the bridges.
        scenarios: The outages to withstand. The default is the n-1 list of single outages.
        name: What results and messages call the network.
        transfers: The controlled flows, such as DC lines.

    Returns:
        The network.

    Raises:
        InputError: A value is out of range, or a name is repeated or unknown. The message names
            the entry.

    Example:
        >>> from cutsweep import Arc, Injection, Node
        >>> nodes = [Node("plant"), Node("town", demand=1)]
        >>> arcs = [Arc("plant", "town", conductance=10), Arc("plant", "town", conductance=5)]
        >>> build_network(nodes, arcs, [Injection("plant", max=2)]).n_arcs
        2
    """
    given = Parts(nodes, arcs, injections, potential_limit, switchable, scenarios, transfers)
    return assemble(checked_parts(vars(given)), name)


def assemble(parts: Parts, name: str) -> Network:
    """The network that `parts` state. An InputError names an entry that does not fit the others."""
    if not parts.arcs:
        raise InputError("arcs is empty. A network needs at least one.")
    nodes = _NameIndex("node", (node.name for node in parts.nodes))
    arcs = _NameIndex("arc", (arc.name or str(row) for row, arc in enumerate(parts.arcs, start=1)))

    ends, laws = [], []
    for row, arc in enumerate(parts.arcs, start=1):
        place = f"arcs entry {row}"
        ends.append((nodes.find(arc.tail, place), nodes.find(arc.head, place)))
        laws.append((*_flow_law(arc, parts.potential_limit, place), *_soft_limits(arc, place)))
    tail, head = np.array(ends, dtype=np.intp).T.copy()
    conductance, shift, lower, upper, capacity, weight, *after_outage = np.array(laws).T.copy()
    differs = not np.array_equal(after_outage, [capacity, weight])

    if parts.switchable is None:
        switchable = ~bridges(len(parts.nodes), tail, head)
    else:
        switchable = np.zeros(len(tail), dtype=bool)
        switchable[[arcs.find(arc, "switchable") for arc in parts.switchable]] = True

    injections, links = _with_shedding(parts), []
    for row, transfer in enumerate(parts.transfers, start=1):
        links.append(Link(len(injections), len(injections) + 1, transfer.gain, transfer.loss))
        injections += _transfer_ends(transfer, nodes, f"transfers entry {row}")
    at = [nodes.find(one.node, f"injections entry {i + 1}") for i, one in enumerate(injections)]
    return Network(
        name=name,
        node_names=tuple(nodes.index),
        demand=np.array([node.demand for node in parts.nodes], dtype=float),
        tail=tail,
        head=head,
        conductance=conductance,
        shift=shift,
        lower=lower,
        upper=upper,
        capacity=capacity,
        overload_weight=weight,
        switchable=switchable,
        arc_rows=np.arange(1, len(tail) + 1),
        injection_node=np.array(at, dtype=np.intp),
        injection_min=np.array([one.min for one in injections], dtype=float),
        injection_max=np.array([one.max for one in injections], dtype=float),
        injection_cost=np.array([one.cost for one in injections], dtype=float),
        injection_rows=np.arange(1, len(injections) + 1),
        n_injection_rows=len(injections),
        scenarios=None if parts.scenarios is None else _scenarios(parts.scenarios, arcs),
        arc_names=tuple(arcs.index),
        outage_capacity=after_outage[0] if differs else None,
        outage_weight=after_outage[1] if differs else None,
        links=tuple(links),
    )


class _NameIndex:
    """The position of each node, or of each arc, by its name."""

    def __init__(self, kind: str, names: Iterable[str | int]) -> None:
        self.kind = kind
        self.index: dict[str, int] = {}
        for position, name in enumerate(map(str, names)):
            if self.index.setdefault(name, position) != position:
                raise InputError(
                    f"{kind}s entry {position + 1}: the name {name!r} already belongs to entry "
                    f"{self.index[name] + 1}."
                )

    def find(self, name: str | int, place: str) -> int:
        if str(name) not in self.index:
            listable = 0 < len(", ".join(self.index)) < 200
            absent = "" if listable else f"It is not among the {self.kind}s."
            hint = suggest(str(name), self.index, otherwise=absent)
            raise InputError(f"{place}: unknown {self.kind} {name!r}. {hint}")
        return self.index[str(name)]


def _flow_law(arc: Arc, limit: float | None, place: str) -> tuple[float, float, float, float]:
    """Conductance, shift, and the lower and upper limit on the potential difference."""
    if arc.tail == arc.head:
        raise InputError(f"{place}: tail and head are both {arc.tail!r}.")
    if arc.ideal:
        if (arc.conductance, arc.lower, arc.upper) != (None, None, None):
            raise InputError(f"{place}: an ideal arc takes no conductance, lower or upper.")
        return inf, arc.shift, arc.shift, arc.shift
    if arc.conductance is None or abs(arc.conductance) < 1 / LARGEST:
        raise InputError(f"{place}: give a conductance other than zero, or make the arc ideal.")

    limit = inf if limit is None else limit
    lower = -limit if arc.lower is None else arc.lower
    upper = limit if arc.upper is None else arc.upper
    if lower > upper:
        raise InputError(f"{place}: lower ({lower:g}) is above upper ({upper:g}).")
    return arc.conductance, arc.shift, lower, upper


def _soft_limits(arc: Arc, place: str) -> tuple[float, ...]:
    """Capacity and overload weight: in the intact network, then after a failure."""
    intact = _soft_limit(arc.capacity, arc.overload_weight, f"{place}: overload_weight")
    if arc.outage_capacity is None and arc.outage_weight is None:
        return *intact, *intact
    capacity = arc.outage_capacity or arc.capacity
    return *intact, *_soft_limit(capacity, arc.outage_weight, f"{place}: outage_weight")


def _soft_limit(capacity: float | None, weight: float | None, place: str) -> tuple[float, float]:
    if capacity is None or capacity == inf:
        if weight:
            raise InputError(f"{place} needs a capacity.")
        return inf, 0.0
    return capacity, 1 / capacity if weight is None else weight


def _transfer_ends(transfer: Transfer, nodes: _NameIndex, place: str) -> list[Injection]:
    for node in (transfer.tail, transfer.head):
        nodes.find(node, place)
    if transfer.min > transfer.max:
        raise InputError(f"{place}: min ({transfer.min:g}) is above max ({transfer.max:g}).")
    least, most = (transfer.gain * sent - transfer.loss for sent in (transfer.min, transfer.max))
    return [
        Injection(transfer.tail, min=-transfer.max, max=-transfer.min),
        Injection(transfer.head, min=least, max=most),
    ]


def _with_shedding(parts: Parts) -> list[Injection]:
    """The listed injections, then one for each node that may shed its demand."""
    injections = list(parts.injections)
    for row, one in enumerate(injections, start=1):
        if one.min > one.max:
            raise InputError(
                f"injections entry {row}: min ({one.min:g}) is above max ({one.max:g})."
            )
    for row, node in enumerate(parts.nodes, start=1):
        if node.shedding_cost is not None:
            if node.demand < 0:
                raise InputError(f"nodes entry {row}: a negative demand cannot be shed.")
            injections.append(Injection(node.name, max=node.demand, cost=node.shedding_cost))
    return injections


def _scenarios(outages: Sequence[Outage], arcs: _NameIndex) -> tuple[Contingency, ...]:
    """The intact network first, whether it is listed or not, then the rest in their order."""
    intact, others = None, []
    for row, outage in enumerate(outages, start=1):
        place = f"scenarios entry {row}"
        failed = tuple(sorted({arcs.find(arc, place) for arc in outage.failed}))
        scenario = Contingency(failed, outage.weight, str(outage.name or ""))
        if failed:
            others.append(scenario)
        elif intact is None:
            intact = scenario
        else:
            raise InputError(f"{place}: the intact network is listed twice.")
    return (intact or Contingency((), name="intact"), *others)
