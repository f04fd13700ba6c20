"""The part of a MATPOWER case that the model uses, and the network that it stands for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from solver.errors import InputError, suggest
from solver.networks.formats.costs import Cost
from solver.networks.model.graph import bridges
from solver.networks.model.network import Link, Network
from solver.support.arrays import Bools, Floats, Ints

COUPLER_REACTANCE = 1e-5
"""The reactance given to ideal branches that form a loop, so that their flows are determined. It
is a share of the median reactance."""

UNLIMITED_MW = 1e9
"""An output limit of this size stands for no limit, as it does in pandapower's exports."""


@dataclass(frozen=True, eq=False)
class Case:
    """The buses, branches and generators that are in service, in MW, degrees and per unit."""

    name: str
    base_mva: float
    bus_numbers: Ints
    demand: Floats

    branch_rows: Ints
    tail: Ints
    head: Ints
    resistance: Floats
    reactance: Floats
    rating: Floats
    """Infinite if unlimited."""
    outage_ratings: Mapping[str, Floats]
    """The columns rateB and rateC, unchecked."""
    tap: Floats
    shift: Floats
    angle_min: Floats
    angle_max: Floats
    """Infinite where the file sets no limit."""

    generator_rows: Ints
    generator_node: Ints
    output_min: Floats
    output_max: Floats
    """May be infinite."""
    costs: tuple[Cost, ...]
    n_generator_rows: int
    """The two ends of each DC line count as generators, in rows after the real ones."""
    links: tuple[Link, ...]
    """The DC lines, each between two of those generators, with its fixed loss in MW."""

    notices: tuple[str, ...] = ()
    read_as_authors: Callable[[], "Case"] | None = None
    """Reads the same tables with every generator in service, and with no minimum output above 0."""

    def network(
        self,
        susceptance: str = "pglib",
        angle_limit: float | None = None,
        outage_rating: str = "rateA",
        cost_segments: int | None = None,
    ) -> Network:
        """The network in per unit and radians. The arguments are parameters of a solve."""
        conductance = self._conductance(susceptance)
        carries = conductance != 0
        if not carries.any():
            raise InputError(f"{self.name}: no branch has a susceptance other than zero.")
        lower, upper = self._angle_limits(np.isinf(conductance), angle_limit)
        looped = self._looped_couplers(np.isinf(conductance))
        if looped.any():
            ordinary = abs(conductance[carries & np.isfinite(conductance)])
            conductance[looped] = (np.median(ordinary) if len(ordinary) else 1) / COUPLER_REACTANCE
            lower[looped], upper[looped] = -np.inf, np.inf
        tail, head = self.tail[carries], self.head[carries]
        capacity = self.rating[carries] / self.base_mva
        later, unrated = self._outage_rating(outage_rating)
        outage_capacity = None if later is None else later[carries] / self.base_mva

        with np.errstate(invalid="ignore"):
            widest = np.radians(np.maximum(abs(lower - self.shift), abs(upper - self.shift)))
            flow_limit = np.where(np.isinf(conductance), np.inf, abs(conductance) * widest)
        flow_limit = np.where(carries, flow_limit, 0) * self.base_mva
        low, high = self._finite_limits(flow_limit)
        costs = self._chords(cost_segments, flow_limit) if cost_segments else self.costs
        segments = [
            (generator, *segment)
            for generator, cost in enumerate(costs)
            for segment in cost.segments(low[generator], high[generator])
        ]
        owner, least, most, slope = np.array(segments).reshape(-1, 4).T
        owner = owner.astype(np.intp)
        first = np.searchsorted(owner, np.arange(len(costs))).tolist()

        counts = {
            "Branches with zero susceptance are left out": np.sum(~carries),
            "Couplers in a loop share its flow as if by equal, tiny reactances": looped.sum(),
            f"Branches whose {outage_rating} is 0 keep their rateA after an outage": unrated,
        }
        notices = [*self.notices, *(f"{text}: {n}." for text, n in counts.items() if n)]
        if not cost_segments and (curved := sum(bool(cost.polynomial) for cost in costs)):
            notices.append(
                f"Generators whose quadratic cost terms are dropped: {curved}. That can change the "
                "dispatch much; cost_segments = 20 keeps them."
            )
        return Network(
            name=self.name,
            node_names=tuple(map(str, self.bus_numbers.tolist())),
            demand=self.demand / self.base_mva,
            tail=tail,
            head=head,
            conductance=conductance[carries],
            shift=np.radians(self.shift[carries]),
            lower=np.radians(lower[carries]),
            upper=np.radians(upper[carries]),
            capacity=capacity,
            overload_weight=1 / capacity,
            switchable=~bridges(len(self.demand), tail, head),
            arc_rows=self.branch_rows[carries],
            injection_node=self.generator_node[owner],
            injection_min=least / self.base_mva,
            injection_max=most / self.base_mva,
            injection_cost=slope * self.base_mva,
            injection_rows=self.generator_rows[owner],
            n_injection_rows=self.n_generator_rows,
            notices=tuple(notices),
            outage_capacity=outage_capacity,
            outage_weight=None if outage_capacity is None else 1 / outage_capacity,
            links=tuple(
                Link(first[link.source], first[link.target], link.gain, link.loss / self.base_mva)
                for link in self.links
            ),
            base_mva=self.base_mva,
        )

    def _conductance(self, susceptance: str) -> Floats:
        """(m,) Infinite for an ideal branch, zero for one that carries nothing."""
        r, x = self.resistance, self.reactance
        with np.errstate(divide="ignore", invalid="ignore"):
            if susceptance == "matpower":
                return np.where(x == 0, np.inf, 1 / (x * self.tap))
            if susceptance == "pglib":
                return np.select([(r == 0) & (x == 0), np.isinf(x)], [np.inf, 0], x / (r**2 + x**2))
        choices = suggest(susceptance, ["pglib", "matpower"])
        raise InputError(f"Unknown susceptance {susceptance!r}. {choices}")

    def _looped_couplers(self, ideal: Bools) -> Bools:
        """The ideal branches that form loops and have no phase shift.

        A shift in such a loop would drive an unbounded flow, which the model refuses later.
        """
        looped = ideal & (self.shift == 0)
        looped[looped] = ~bridges(len(self.demand), self.tail[looped], self.head[looped])
        return looped

    def _outage_rating(self, column: str) -> tuple[Floats | None, int]:
        """The ratings after an outage if they are not rateA, and how many of them are unset."""
        if column == "rateA":
            return None, 0
        if column not in self.outage_ratings:
            choices = suggest(column, ["rateA", *self.outage_ratings])
            raise InputError(f"Unknown outage_rating {column!r}. {choices}")
        stated = self.outage_ratings[column]
        if not (stated >= 0).all():
            row = self.branch_rows[~(stated >= 0)][0]
            raise InputError(f"{self.name}: branch {row} has a negative {column}, or NaN.")
        unset = (stated == 0) & np.isfinite(self.rating)
        return np.where(stated == 0, self.rating, stated), int(unset.sum())

    def _angle_limits(self, ideal: Bools, override: float | None) -> tuple[Floats, Floats]:
        lower, upper = self.angle_min, self.angle_max
        if override is not None:
            lower, upper = np.full_like(lower, -override), np.full_like(upper, override)
        never_live = ideal & ((self.shift < lower) | (self.shift > upper))
        if never_live.any():
            raise InputError(
                f"{self.name}: branch {self.branch_rows[never_live][0]} has no impedance, and its "
                "phase shift lies outside its angle limits. Widen the limits."
            )
        return np.where(ideal, self.shift, lower), np.where(ideal, self.shift, upper)

    def _finite_limits(self, flow_limit: Floats) -> tuple[Floats, Floats]:
        """Finite output limits in MW that allow the same dispatches as the file's."""
        low, high = self._implied_limits(self.output_min, self.output_max, flow_limit)
        self._refuse_unbounded(np.isinf(high - low), "Give it a finite Pmin and Pmax")
        return low, high

    def _chords(self, count: int, flow_limit: Floats) -> tuple[Cost, ...]:
        """The costs, with each polynomial as `count` chords over the outputs that can occur."""
        low, high = self._implied_limits(
            np.where(self.output_min <= -UNLIMITED_MW, -np.inf, self.output_min),
            np.where(self.output_max >= UNLIMITED_MW, np.inf, self.output_max),
            flow_limit,
        )
        is_curved = np.array([bool(cost.polynomial) for cost in self.costs], dtype=bool)
        self._refuse_unbounded(
            is_curved & np.isinf(high - low),
            f"For cost_segments, give it a Pmin and a Pmax of less than {UNLIMITED_MW:g} MW",
        )
        return tuple(map(Cost.in_pieces, self.costs, repeat(count), low, high))

    def _implied_limits(
        self, low: Floats, high: Floats, flow_limit: Floats
    ) -> tuple[Floats, Floats]:
        """The output limits, with each infinite one replaced where a power balance implies one.

        That is the balance of the whole network, or that of the generator's bus with its branches
        at `flow_limit`.
        """
        size, total = len(self.demand), self.demand.sum()
        export = np.bincount(self.tail, flow_limit, size) + np.bincount(self.head, flow_limit, size)
        lows = _LimitSums(low, self.generator_node, -np.inf)
        highs = _LimitSums(high, self.generator_node, np.inf)
        for generator in np.flatnonzero(np.isinf(high - low)).tolist():
            node = self.generator_node[generator]
            all_low, bus_low = lows.others(generator)
            all_high, bus_high = highs.others(generator)
            most = min(total - all_low, self.demand[node] + export[node] - bus_low)
            least = max(total - all_high, self.demand[node] - export[node] - bus_high)
            highs.replace_infinite(generator, max(most, lows.limits[generator]))
            lows.replace_infinite(generator, min(least, highs.limits[generator]))
        return lows.limits, highs.limits

    def _refuse_unbounded(self, is_unbounded: Bools, advice: str) -> None:
        if is_unbounded.any():
            raise InputError(
                f"{self.name}: nothing bounds the output of generator "
                f"{self.generator_rows[is_unbounded][0]}. {advice}, or set angle_limit."
            )


class _LimitSums:
    """The generators' lower or upper limits, with running sums for the network and each bus."""

    def __init__(self, limits: Floats, nodes: Ints, infinity: float) -> None:
        self.limits, self._nodes, self._infinity = limits.copy(), nodes, infinity
        is_infinite = np.isinf(limits)
        # The sums for each bus, and last that for the whole network.
        self._finite, self._infinite = (
            np.append(np.bincount(nodes, values), values.sum())
            for values in (np.where(is_infinite, 0.0, limits), is_infinite.astype(float))
        )

    def others(self, generator: int) -> Floats:
        """The summed limits of all other generators, and of the others at this one's bus."""
        own, groups = self.limits[generator], [-1, self._nodes[generator]]
        finite = self._finite[groups] - (0.0 if np.isinf(own) else own)
        return np.where(self._infinite[groups] > np.isinf(own), self._infinity, finite)

    def replace_infinite(self, generator: int, limit: float) -> None:
        """Give the generator `limit`, if that is finite and its present one is not."""
        if np.isinf(self.limits[generator]) and np.isfinite(limit):
            groups = [-1, self._nodes[generator]]
            self.limits[generator] = limit
            self._finite[groups] += limit
            self._infinite[groups] -= 1
