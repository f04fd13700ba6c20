"""An affine potential-based flow network, as arrays."""

from dataclasses import dataclass

import numpy as np

from solver.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Scenario:
    """Arcs that fail together, as indices into the network's arcs."""

    failed: tuple[int, ...]
    weight: float = 1.0
    name: str = ""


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
    """n nodes, m arcs and g adjustable injections.

    A live arc a = (tail, head) carries `conductance · (π_tail − π_head − shift)` and keeps
    `lower ≤ π_tail − π_head ≤ upper`. An ideal arc has infinite conductance: it holds
    `π_tail − π_head = shift` and carries whatever conservation asks of it.
    """

    name: str
    node_names: tuple[str, ...]
    demand: Floats
    """(n,) Fixed demand."""

    tail: Ints
    head: Ints
    conductance: Floats
    """(m,) Never zero: an arc that carries nothing is left out. May be negative."""
    shift: Floats
    lower: Floats
    upper: Floats
    """(m,) Infinite where there is no limit. For an ideal arc, `lower = upper = shift`."""
    capacity: Floats
    """(m,) Flow above this is an overload. Infinite if the arc is unlimited."""
    overload_weight: Floats
    """(m,) A unit of overload costs `overload_cost` times this. Zero if the arc is unlimited."""
    switchable: Bools
    arc_rows: Ints
    """(m,) Each arc's 1-based row in its file."""

    injection_node: Ints
    injection_min: Floats
    injection_max: Floats
    """(g,) Finite."""
    injection_cost: Floats
    injection_rows: Ints
    """(g,) Each injection's 1-based row in its file. Segments of one cost curve share a row."""
    n_injection_rows: int
    """Rows in the file's injection table, those out of service included."""

    scenarios: tuple[Scenario, ...] | None = None
    """The network's own scenarios, which take the place of the n-1 list. The first is intact."""
    notices: tuple[str, ...] = ()
    """What the reader dropped or assumed."""
    arc_names: tuple[str, ...] = ()
    """(m,) Empty if the arcs are known by their rows alone."""
    outage_capacity: Floats | None = None
    outage_weight: Floats | None = None
    """(m,) Both or neither. They replace `capacity` and `overload_weight` after any failure."""
    links: tuple[Link, ...] = ()
    base_mva: float | None = None
    """Set for a power grid, whose messages then speak of buses, MW and degrees."""

    @property
    def n_nodes(self) -> int:
        return len(self.demand)

    @property
    def n_arcs(self) -> int:
        return len(self.tail)

    @property
    def mean_conductance(self) -> float:
        """The harmonic mean of |conductance| over the arcs that are not ideal, or 1 if all are."""
        finite = np.abs(self.conductance[np.isfinite(self.conductance)])
        return float(len(finite) / (1 / finite).sum()) if len(finite) else 1.0

    def arc_name(self, arc: int) -> str:
        return self.arc_names[arc] if self.arc_names else str(self.arc_rows[arc])
