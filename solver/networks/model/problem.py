"""A network together with the parameters that define what is optimal on it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from solver.errors import InputError
from solver.networks.model.connectivity import Connectivity
from solver.networks.model.graph import bridges, components
from solver.networks.model.network import Network
from solver.networks.model.scenarios import list_scenarios
from solver.parameters import Parameters
from solver.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Plan:
    """A first-stage decision: which arcs to open, and the (g,) injections."""

    opened: tuple[int, ...]
    """Arc indices, ascending."""
    injections: Floats


@dataclass(frozen=True)
class Units:
    """What one unit of a scaled problem is worth in the user's units."""

    cost: float = 1.0
    flow: float = 1.0
    conductance: float = 1.0

    @property
    def potential(self) -> float:
        return self.flow / self.conductance


@dataclass(frozen=True, eq=False)
class Problem:
    """A network of m arcs with its S scenarios and its prices.

    The master's variables are z = [x | p | θ]: switches, injections, and each scenario's estimated
    cost.
    """

    network: Network
    switchable: Ints
    """The arc that each switch x opens. Empty if no switch is allowed."""
    max_switches: int
    switch_cost: float
    injection_cost: Floats
    capacity: Floats
    overload_price: Floats
    """(2, m) each: ratings, and prices per unit of flow above them. Row 0 holds in the intact
    network, and row 1 after any failure."""
    flow_bound: Floats
    """(m,) No plan has a larger |flow|. It stands in for a missing limit, and may be infinite."""
    failed: Ints
    """(S, K) Each scenario's failed arcs, padded with m, which stands for no arc."""
    weights: Floats
    """(S,) The weight of each scenario's overload cost."""
    units: Units = Units()

    @classmethod
    def of(cls, network: Network, parameters: Parameters) -> "Problem":
        _refuse_ideal_loops(network)
        scenarios = list_scenarios(network, parameters.scenarios)
        failed = np.full((len(scenarios), max(len(s.failed) for s in scenarios)), network.n_arcs)
        for row, scenario in zip(failed, scenarios, strict=True):
            row[: len(scenario.failed)] = scenario.failed
        switchable = np.flatnonzero(network.switchable & (parameters.max_switches > 0))
        capacity, weight = [network.capacity] * 2, [network.overload_weight] * 2
        if network.outage_capacity is not None and network.outage_weight is not None:
            capacity[1], weight[1] = network.outage_capacity, network.outage_weight
        return cls(
            network=network,
            switchable=switchable,
            max_switches=min(parameters.max_switches, len(switchable)),
            switch_cost=parameters.switch_cost,
            injection_cost=parameters.dispatch_weight * network.injection_cost,
            capacity=np.array(capacity),
            overload_price=parameters.overload_cost * np.array(weight),
            flow_bound=flow_bounds(network),
            failed=failed,
            weights=np.array([scenario.weight for scenario in scenarios], dtype=float),
        )

    def in_units(self, units: Units) -> "Problem":
        """The same problem in other units. This one must be in the user's own."""
        if units == self.units:
            return self
        network, flow, potential = self.network, units.flow, units.potential
        if (flow, potential) != (1, 1):
            # Methods read ratings and prices from the problem, so the network's are left alone.
            network = replace(
                network,
                demand=network.demand / flow,
                conductance=network.conductance / units.conductance,
                shift=network.shift / potential,
                lower=network.lower / potential,
                upper=network.upper / potential,
                injection_min=network.injection_min / flow,
                injection_max=network.injection_max / flow,
                links=tuple(replace(link, loss=link.loss / flow) for link in network.links),
            )
        return replace(
            self,
            network=network,
            switch_cost=self.switch_cost / units.cost,
            injection_cost=self.injection_cost * (flow / units.cost),
            capacity=self.capacity / flow,
            overload_price=self.overload_price * (flow / units.cost),
            flow_bound=self.flow_bound / flow,
            units=units,
        )

    @property
    def n_scenarios(self) -> int:
        return len(self.weights)

    @property
    def n_first_stage(self) -> int:
        """The number of variables x and p, which is also the position of the first θ."""
        return len(self.switchable) + len(self.injection_cost)

    @cached_property
    def rating(self) -> Ints:
        """(S,) Each scenario's row of `capacity` and `overload_price`."""
        return np.asarray((self.failed < self.network.n_arcs).any(axis=1), dtype=np.intp)

    @cached_property
    def arc_price(self) -> Floats:
        """(m,) The higher of each arc's two overload prices."""
        return self.overload_price.max(axis=0)

    def price_share(self, scenarios: Ints, arcs: Ints) -> Floats:
        """The weighted price of an overload on each arc in its scenario, divided by `arc_price`."""
        price, most = self.overload_price[self.rating[scenarios], arcs], self.arc_price[arcs]
        return self.weights[scenarios] * np.divide(price, most, out=0 * price, where=most > 0)

    def plan_at(self, point: Floats) -> Plan:
        """The plan in a vector that starts with the switch variables x and the injections p."""
        switches = point[: len(self.switchable)]
        injections = point[len(self.switchable) : self.n_first_stage]
        return Plan(tuple(self.switchable[switches > 0.5].tolist()), injections)

    def point_of(self, plan: Plan) -> Floats:
        """The plan as a vector [x | p]."""
        return np.concatenate([np.isin(self.switchable, plan.opened), plan.injections])

    def first_stage_cost(self, plan: Plan) -> float:
        return self.switch_cost * len(plan.opened) + float(self.injection_cost @ plan.injections)

    def net_injection(self, injections: Floats) -> Floats:
        """(n,) b = p − demand: what each node feeds into the arcs."""
        network = self.network
        return np.bincount(network.injection_node, injections, network.n_nodes) - network.demand

    @cached_property
    def island(self) -> Ints:
        """(n,) The connected component of each node in the intact network."""
        return components(self.network.n_nodes, self.network.tail, self.network.head)

    @cached_property
    def anchor(self) -> Ints:
        """(n,) For a powered node, the first such node of its island. For any other, itself."""
        anchor = np.arange(self.network.n_nodes)
        if self.network.powered is not None:
            powered = anchor[self.network.powered]
            _, first, island = np.unique(
                self.island[powered], return_index=True, return_inverse=True
            )
            anchor[powered] = powered[first[island]]
        return anchor

    @cached_property
    def connectivity(self) -> Connectivity | None:
        """The rule against islands, if the network has it."""
        return None if self.network.powered is None else Connectivity(self.network, self.anchor)

    def islanding_scenario(self, opened: tuple[int, ...]) -> int | None:
        """The first scenario in which this topology breaks the rule against islands, if any."""
        if self.connectivity is None or not opened:
            return None
        removed = np.column_stack([np.tile(opened, (self.n_scenarios, 1)), self.failed])
        broken = self.connectivity.is_broken_by(removed)
        return int(broken.argmax()) if broken.any() else None

    @cached_property
    def balance(self) -> tuple[sparse.csr_array, Floats]:
        """`matrix @ p = demand`: one row per island of the intact network, then one per link."""
        links = self.network.links
        demand = np.bincount(self.island, self.network.demand).astype(float)
        rows = self.island[self.network.injection_node]
        entries = (np.ones(len(rows)), (rows, np.arange(len(rows))))
        islands = sparse.csr_array(entries, shape=(len(demand), len(rows)))
        ties = np.zeros((len(links), len(rows)))
        for tie, link in zip(ties, links, strict=True):
            tie[[link.source, link.target]] = link.gain, 1
        matrix = sparse.csr_array(sparse.vstack([islands, sparse.csr_array(ties)]))
        return matrix, np.append(demand, [-link.loss for link in links])

    @property
    def has_all_limits(self) -> bool:
        return bool(np.isfinite(self.network.upper - self.network.lower).all())

    @property
    def lacks_big_m(self) -> bool:
        """Whether some flow has no known bound, as beside a negative conductance with no limit."""
        return self.max_switches > 0 and bool(np.isinf(self.largest_flow).any())

    @cached_property
    def flow_limits(self) -> tuple[Floats, Floats]:
        """(m,) twice: the least and the most that a live arc may carry. Either may be infinite.

        An ideal arc has no limit of its own. It gets one that no feasible flow can reach: twice
        all that may enter or leave the nodes that it ties together, plus one.
        """
        network = self.network
        ideal = np.isinf(network.conductance)
        conductance = np.where(ideal, 0.0, network.conductance)
        ends = conductance * (np.stack([network.lower, network.upper]) - network.shift)
        group = components(network.n_nodes, network.tail[ideal], network.head[ideal])
        reach = np.where(np.isinf(ends), self.flow_bound, np.abs(ends)).max(axis=0)
        largest_injection = np.maximum(network.injection_max, -network.injection_min)
        traffic = np.bincount(
            group[np.r_[: network.n_nodes, network.injection_node, network.tail, network.head]],
            np.r_[np.abs(network.demand), largest_injection, reach, reach],
        )
        loose = 2 * traffic[group[network.tail]] + 1
        return np.where(ideal, -loose, ends.min(axis=0)), np.where(ideal, loose, ends.max(axis=0))

    @cached_property
    def flow_range(self) -> tuple[Floats, Floats]:
        """`flow_limits`, with `flow_bound` on each side that has none."""
        lowest, highest = self.flow_limits
        return (
            np.where(np.isinf(lowest), np.minimum(-self.flow_bound, highest), lowest),
            np.where(np.isinf(highest), np.maximum(self.flow_bound, lowest), highest),
        )

    @cached_property
    def largest_flow(self) -> Floats:
        """(m,) F: the largest |flow| of any feasible plan."""
        lowest, highest = self.flow_range
        return np.maximum(highest, -lowest)

    @cached_property
    def largest_drop(self) -> Floats:
        """(m,) The largest |π_u − π_v| across a live arc in any feasible plan."""
        network = self.network
        drops = np.maximum(np.abs(network.lower), np.abs(network.upper))
        free = np.isinf(drops)
        drops[free] = self.largest_flow[free] / np.abs(network.conductance[free])
        return drops + np.abs(network.shift) * free

    def hard_limit(self, arcs: Ints, signs: Floats) -> Floats:
        """The most that `sign · flow` can be on each of these arcs while it is live."""
        lowest, highest = self.flow_range
        return signs * np.where(signs > 0, highest[arcs], np.where(signs < 0, lowest[arcs], 0))

    def largest_value(self, slopes: Floats) -> Floats:
        """(k,) The maximum of `slopes @ p` within the bounds of p and with Σ p = Σ demand.

        A continuous knapsack: raise the steepest injections first.
        """
        network = self.network
        room = network.injection_max - network.injection_min
        return knapsack(slopes, room, self.unserved) + slopes @ network.injection_min

    def largest_nodal_value(self, slopes: Floats) -> Floats:
        """A quicker `largest_value`, for slopes that are equal among the injections of a node."""
        first, room = self._room_by_node
        return knapsack(slopes[:, first], room, self.unserved) + slopes @ self.network.injection_min

    @cached_property
    def unserved(self) -> float:
        """The demand that is left with every injection at its minimum."""
        return float(self.network.demand.sum() - self.network.injection_min.sum())

    @cached_property
    def _room_by_node(self) -> tuple[Ints, Floats]:
        """One injection of each node that has room to move, and all of that node's room."""
        network = self.network
        _, first, node = np.unique(network.injection_node, return_index=True, return_inverse=True)
        room = np.bincount(node, network.injection_max - network.injection_min).astype(float)
        return first[room > 0], room[room > 0]


def flow_bounds(network: Network) -> Floats:
    """(m,) The most that each arc can carry in any topology, whether or not it has limits.

    Flows are a sum. The part that injections drive runs downhill, so it has no cycle, and no arc
    carries more than all supplies together. The part that the shift φ of one arc k drives makes no
    potential difference above |φ| and no flow above that in k, so on arc a it is at most
    |φ| · min(y_a, y_k). Neither holds beside a negative conductance, which can resonate, so
    the bound is then infinite on every cycle.
    """
    highest, lowest = (
        np.bincount(network.injection_node, limits, network.n_nodes) - network.demand
        for limits in (network.injection_max, network.injection_min)
    )
    bounds = np.full(network.n_arcs, min(highest.clip(min=0).sum(), (-lowest).clip(min=0).sum()))
    meshed = ~bridges(network.n_nodes, network.tail, network.head)
    conductance, shift = network.conductance[meshed], np.abs(network.shift[meshed])
    if (conductance < 0).any():
        bounds[meshed] = np.inf
    else:
        bounds[meshed] += np.minimum.outer(conductance, conductance[shift > 0]) @ shift[shift > 0]
    return bounds


def knapsack(values: Floats, sizes: Floats, capacity: float) -> Floats:
    """(k,) For each row of `values`, the most that exactly `capacity` of the items is worth."""
    order = (-values).argsort(axis=1)
    sizes = sizes[order]
    taken = np.minimum(np.maximum(capacity - sizes.cumsum(axis=1) + sizes, 0), sizes)
    return np.asarray((values[np.arange(len(values))[:, None], order] * taken).sum(axis=1))


def incidence(network: Network) -> sparse.csr_array:
    """(n, m) A, with +1 at each arc's tail and −1 at its head, so that `A @ flows = b`."""
    arcs = np.arange(network.n_arcs)
    signs = np.repeat([1.0, -1.0], network.n_arcs)
    places = (np.r_[network.tail, network.head], np.r_[arcs, arcs])
    return sparse.csr_array((signs, places), shape=(network.n_nodes, network.n_arcs))


def _refuse_ideal_loops(network: Network) -> None:
    ideal: Bools = np.isinf(network.conductance)
    if not ideal.any():
        return
    in_loop = ~bridges(network.n_nodes, network.tail[ideal], network.head[ideal])
    if in_loop.any():
        rows = ", ".join(map(str, network.arc_rows[ideal][in_loop][:10]))
        raise InputError(
            f"{network.name}: the ideal arcs in rows {rows} form a loop, so the flow around it is "
            "undetermined. Give one arc of each loop a small impedance."
        )
