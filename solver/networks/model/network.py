"""An affine potential-based flow network, as arrays."""

from dataclasses import dataclass

import numpy as np

from solver.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Contingency:
    """A contingency: arcs that fail together, as indices into the network's arcs."""

    failed: tuple[int, ...]
    weight: float = 1.0
    name: str = ""


Scenario = Contingency  # Networks that earlier releases pickled refer to it by this name.


@dataclass(frozen=True)
class Link:
    """Two injections that are the ends of one controlled transfer, such as a DC line.

    What leaves is −p[source], and `p[target] = −gain · p[source] − loss`.
    """

    source: int
    target: int
    gain: float = 1.0
    loss: float = 0.0


@dataclass(frozen=True, eq=False)
class Network:
    """A potential-based flow network with n nodes, m arcs and g adjustable injections.

    In a power grid, nodes are buses, arcs are branches, potentials π are voltage angles, and the
    model is the DC power flow. A live arc a = (tail, head) carries `conductance · (π_tail − π_head
    − shift)` and keeps `lower ≤ π_tail − π_head ≤ upper`. An ideal arc has infinite conductance: it
    holds `π_tail − π_head = shift` and carries whatever conservation asks of it.

    Make one with `build_network`, which checks its input, or with `load_instance(...).network()`.
    The constructor checks nothing. Each field is described beside its declaration, with the shape
    of its array.

    Example:
        >>> from cutsweep import Arc, Injection, Node, build_network
        >>> network = build_network(
        ...     [Node("plant"), Node("town", demand=1.0)],
        ...     [Arc("plant", "town", conductance=5.0)],
        ...     [Injection("plant", max=2.0)],
        ... )
        >>> network.n_nodes, network.n_arcs
        (2, 1)
    """

    name: str
    """What results and messages call the network."""
    node_names: tuple[str, ...]
    """(n,) The name of each node, or its bus number."""
    demand: Floats
    """(n,) The fixed demand at each node."""

    tail: Ints
    """(m,) The node at which each arc starts."""
    head: Ints
    """(m,) The node at which each arc ends."""
    conductance: Floats
    """(m,) Flow per unit of potential difference: a branch's susceptance. It may be negative,
    but is never zero, since an arc that carries nothing is left out."""
    shift: Floats
    """(m,) The potential difference at which an arc carries nothing: a phase shift."""
    lower: Floats
    """(m,) The hard lower limit on the potential difference, or −inf where there is none."""
    upper: Floats
    """(m,) The hard upper limit, or inf. For an ideal arc, `lower = upper = shift`."""
    capacity: Floats
    """(m,) Flow above this is an overload. Infinite if the arc is unlimited."""
    overload_weight: Floats
    """(m,) A unit of overload costs `overload_cost` times this. Zero if the arc is unlimited."""
    switchable: Bools
    """(m,) Whether a plan may open the arc."""
    arc_rows: Ints
    """(m,) Each arc's 1-based row in its file."""

    injection_node: Ints
    """(g,) The node of each injection: a generator, a segment of its cost curve, or shed load."""
    injection_min: Floats
    """(g,) The smallest amount of each injection, which must be finite."""
    injection_max: Floats
    """(g,) The largest amount of each injection, which must be finite."""
    injection_cost: Floats
    """(g,) The cost per unit of each injection, before `dispatch_weight`."""
    injection_rows: Ints
    """(g,) Each injection's 1-based row in its file. Segments of one cost curve share a row."""
    n_injection_rows: int
    """The number of rows in the file's injection table, those out of service included."""

    scenarios: tuple[Contingency, ...] | None = None
    """The network's own scenarios, which take the place of the n-1 list. The first is intact."""
    notices: tuple[str, ...] = ()
    """What the reader dropped or assumed."""
    arc_names: tuple[str, ...] = ()
    """(m,) The name of each arc. Empty if the arcs are known by their rows alone."""
    outage_capacity: Floats | None = None
    """(m,) What replaces `capacity` after any failure."""
    outage_weight: Floats | None = None
    """(m,) What replaces `overload_weight` then. It is set exactly when `outage_capacity` is."""
    links: tuple[Link, ...] = ()
    """Controlled transfers, such as DC lines."""
    base_mva: float | None = None
    """The MW in one unit of flow. It is set for a power grid, whose messages then speak of
    buses, MW and degrees."""
    powered: Bools | None = None
    """(n,) The nodes that no plan and outage may cut off from each other, which is the *rule
    against islands*. If it is None, any island that balances is allowed."""

    @property
    def n_nodes(self) -> int:
        """The number of nodes, n."""
        return len(self.demand)

    @property
    def n_arcs(self) -> int:
        """The number of arcs, m."""
        return len(self.tail)

    @property
    def mean_conductance(self) -> float:
        """The harmonic mean of `|conductance|`, ideal arcs aside. It is 1 if all arcs are ideal."""
        finite = np.abs(self.conductance[np.isfinite(self.conductance)])
        return float(len(finite) / (1 / finite).sum()) if len(finite) else 1.0

    def arc_name(self, arc: int) -> str:
        """The name of the arc whose 0-based index is `arc`, or else its row in the file."""
        return self.arc_names[arc] if self.arc_names else str(self.arc_rows[arc])
