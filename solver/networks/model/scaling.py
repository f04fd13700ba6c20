"""Restate a problem so that a solver's absolute tolerances are small beside what matters in it.

An ordinary problem is solved as written. Any other is *conditioned*, by the sizes of the costs and
flows in the best plan that is known:

- Units are chosen so that those costs and flows are of moderate size.
- Prices far above those costs are capped, and limits far above those flows are dropped. Both are
  relaxations, so a lower bound stays valid, and each plan is evaluated on the exact problem.
- Injections are confined to a box around zero. That is a restriction, so a lower bound needs a
  separate proof for the plans outside the box.
"""

from dataclasses import dataclass, replace
from math import log2

import numpy as np

from solver.networks.model.network import Network
from solver.networks.model.problem import Plan, Problem, Units, flow_bounds
from solver.support import tolerances
from solver.support.arrays import Bools

SAFE_PRICES = (1e2, 1e6)
"""With its largest price near 1e8, Gurobi cuts off optima. Near 1e-4, everything looks optimal."""
SCALED_PRICE = 2**16

_ORDINARY_FLOW = (2**-3, 2**15)
_ORDINARY_CONDUCTANCE = (2**-6, 2**14)
_ORDINARY_INJECTION_LIMIT, _ORDINARY_FLOW_LIMIT = 2**6, 2**11
"""In multiples of the flow."""
_ORDINARY_PRICE = 2**18
"""In multiples of cost / flow."""

_UNSCALED_CONDUCTANCE, _SCALED_CONDUCTANCE = (1, 2**8), 2**4
_FAR = 2**10
"""A limit on a flow is dropped if it is this many times the box, even if it might be reached."""
_CLEAR_DEMAND = 2**-10
"""A demand of this size is far above the tolerance on an island's balance."""
_SIMILAR = 2**5
"""Magnitudes that are within this factor of each other are served by one scaling."""


@dataclass(frozen=True)
class Magnitudes:
    """The sizes of the numbers that occur in a plan, in the user's units. All are positive."""

    flow: float
    """The total supply, or the largest flow on an arc if that is more."""
    conductance: float
    """The largest flow, divided by the largest potential difference."""
    cost: float
    """The sum of the absolute values of the terms in the objective."""

    def is_similar(self, other: "Magnitudes") -> bool:
        ratios = (self.flow / other.flow, self.cost / other.cost)
        return all(1 / _SIMILAR < ratio < _SIMILAR for ratio in ratios)

    def is_far_below(self, other: "Magnitudes") -> bool:
        """Whether a solve that was scaled for `other` is too coarse for these flows or costs."""
        return self.flow * _SIMILAR < other.flow or self.cost * _SIMILAR < other.cost


@dataclass(frozen=True)
class Conditioning:
    """How to condition a problem, given its magnitudes."""

    flow: float = 2**3
    cost: float = 2**12
    """What the magnitudes of flow and cost become in the new units, within a factor of √2.

    The flow becomes larger if a demand would otherwise be too small for the tolerances.
    """
    box: float = 2**3
    """The largest injection, in multiples of the flow."""
    price_cap: float = 2**10
    """The highest price of a unit of flow, in multiples of cost / flow."""
    offset: float = 1.0
    """A factor on the units, which are otherwise powers of two. It changes every rounding error."""


@dataclass(frozen=True, eq=False)
class ScaledProblem:
    """A problem as it is given to a method."""

    problem: Problem
    exact: Problem
    """The user's problem in the same units, with nothing capped, dropped or confined."""
    magnitudes: Magnitudes
    """The sizes that the scaling assumes."""
    conditioning: Conditioning | None
    """None if the problem is solved as written."""

    @property
    def confined(self) -> Bools:
        """(g,) The injections whose limits the box has tightened."""
        used, given = self.problem.network, self.exact.network
        return (used.injection_min > given.injection_min) | (
            used.injection_max < given.injection_max
        )


def guess_magnitudes(problem: Problem) -> Magnitudes:
    """Estimate the magnitudes, with no LP, from the fixed demand and the merit-order dispatch."""
    network = problem.network
    flow = least_flow(network)
    reach = Conditioning.box * flow
    boxed = replace(problem, network=_confined(network, reach))
    cost = abs(float(boxed.largest_value(-problem.injection_cost[None])[0]))
    return Magnitudes(flow, network.mean_conductance, max(cost, least_cost(problem, flow)))


def least_flow(network: Network) -> float:
    """The size of the flows that every plan has: fixed demands, forced injections and loop flows.

    If there are none, it is the smallest limit on an injection.
    """
    forced = np.clip(0, network.injection_min, network.injection_max)
    shifted = np.minimum(np.abs(network.conductance), network.mean_conductance) * network.shift
    flow = max(np.abs(network.demand).sum(), np.abs(forced).sum(), np.abs(shifted).max())
    limits = np.abs(np.r_[network.injection_min, network.injection_max])
    return float(flow or min(limits[limits > 0], default=1.0))


def least_cost(problem: Problem, flow: float) -> float:
    """A cost that is small beside every price. It gives a scale to a plan that costs nothing."""
    within_reach = problem.capacity <= _ORDINARY_FLOW_LIMIT * flow
    overload = problem.overload_price[within_reach] * problem.weights.max()
    costs = np.r_[problem.switch_cost, flow * np.abs(problem.injection_cost), flow * overload]
    return float(min(costs[costs > 0], default=1.0)) / Conditioning.price_cap


def is_ordinary(problem: Problem, magnitudes: Magnitudes) -> bool:
    """Whether every limit and price is near enough to these magnitudes to be left as written."""
    network, flow = problem.network, magnitudes.flow
    flow_limits = np.abs(np.array(problem.flow_limits))[:, np.isfinite(network.conductance)]
    limits = np.append(flow_limits, problem.capacity)
    injections = np.abs(np.r_[network.injection_min, network.injection_max])
    most = _ORDINARY_PRICE * magnitudes.cost
    return bool(
        _ORDINARY_FLOW[0] <= flow <= _ORDINARY_FLOW[1]
        and _least_demand(network, flow) >= 2 * tolerances.VIOLATION
        and _ORDINARY_CONDUCTANCE[0] <= network.mean_conductance <= _ORDINARY_CONDUCTANCE[1]
        and injections.max(initial=0) <= _ORDINARY_INJECTION_LIMIT * flow
        and limits[np.isfinite(limits)].max(initial=0) <= _ORDINARY_FLOW_LIMIT * flow
        and max(_largest_flow_price(problem) * flow, problem.switch_cost) <= most
        and magnitudes.cost >= _safe_cost_unit(problem)
    )


def as_written(problem: Problem, magnitudes: Magnitudes) -> ScaledProblem:
    """An ordinary problem, in which at most the unit of cost changes."""
    scaled = in_safe_units(problem)
    return ScaledProblem(scaled, scaled, magnitudes, None)


def in_safe_units(problem: Problem) -> Problem:
    """The problem in a unit of cost that keeps its largest price moderate.

    This is enough for an ordinary problem. The unit is a power of two, so nothing is rounded, and
    for most grids it is 1.
    """
    return problem.in_units(Units(cost=_safe_cost_unit(problem)))


def conditioned(problem: Problem, magnitudes: Magnitudes, how: Conditioning) -> ScaledProblem:
    """The problem in new units, with its prices capped, far limits dropped and injections boxed."""
    units = _units_for(problem.network, magnitudes, how)
    exact = problem.in_units(units)
    flow, cost = magnitudes.flow / units.flow, magnitudes.cost / units.cost
    loosened = _without_far_limits(exact, how.box * flow)
    capped = _with_capped_prices(loosened, how.price_cap * cost, flow)
    return ScaledProblem(capped, exact, magnitudes, how)


def in_units_for(problem: Problem, plan: Plan) -> Problem:
    """The exact problem in units of flow in which the tolerances of an evaluation suit `plan`."""
    flow = max(least_flow(problem.network), np.abs(plan.injections).max(initial=0))
    return problem.in_units(Units(flow=_flow_unit(problem.network, flow, Conditioning.flow)))


def _units_for(network: Network, magnitudes: Magnitudes, how: Conditioning) -> Units:
    conductance = 1.0
    if not _UNSCALED_CONDUCTANCE[0] <= magnitudes.conductance <= _UNSCALED_CONDUCTANCE[1]:
        conductance = _power_of_two(magnitudes.conductance / _SCALED_CONDUCTANCE)
    return Units(
        cost=how.offset * _power_of_two(magnitudes.cost / how.cost),
        flow=how.offset * _flow_unit(network, magnitudes.flow, how.flow),
        conductance=conductance,
    )


def _flow_unit(network: Network, flow: float, wanted: float) -> float:
    """The unit in which `flow` is about `wanted`, or a finer one in which every demand shows."""
    clear = max(_least_demand(network, flow) / _CLEAR_DEMAND, flow / _ORDINARY_FLOW[1])
    return _power_of_two(min(flow / wanted, clear))


def _least_demand(network: Network, flow: float) -> float:
    """The smallest demand or forced injection, of those that show in some unit that suits `flow`.

    If the tolerance hid it, a plan could leave it on an island.
    """
    forced = np.clip(0, network.injection_min, network.injection_max)
    sizes = np.abs(np.r_[network.demand, forced])
    shows = sizes > tolerances.VIOLATION * flow / _ORDINARY_FLOW[1]
    return float(sizes[shows].min(initial=np.inf))


def _confined(network: Network, reach: float) -> Network:
    return replace(
        network,
        injection_min=np.maximum(network.injection_min, -reach),
        injection_max=np.minimum(network.injection_max, reach),
    )


def _without_far_limits(problem: Problem, reach: float) -> Problem:
    """Confine injections to ±`reach`, and drop the limits that flows then stay well within."""
    network = _confined(problem.network, reach)
    bound = flow_bounds(network)
    far = np.minimum(bound, _FAR * reach)
    # The two limits of an ideal arc only restate its shift, and stay.
    conductance = np.where(np.isinf(network.conductance), 0, np.abs(network.conductance))
    with np.errstate(invalid="ignore"):
        lower = np.where(
            conductance * (network.shift - network.lower) > far, -np.inf, network.lower
        )
        upper = np.where(conductance * (network.upper - network.shift) > far, np.inf, network.upper)
    is_rated = problem.capacity <= far
    return replace(
        problem,
        network=replace(network, lower=lower, upper=upper),
        flow_bound=bound,
        capacity=np.where(is_rated, problem.capacity, np.inf),
        overload_price=problem.overload_price * is_rated,
    )


def _with_capped_prices(problem: Problem, most: float, flow: float) -> Problem:
    """Lower each penalty until a switch, or an amount `flow`, costs `most`. No plan gets dearer."""
    network, cap = problem.network, most / flow
    price, weights = problem.overload_price, problem.weights
    if price.any() and weights.any():
        # The price of an overload is a product. Each factor is capped against the other's least.
        least_price, least_weight = price[price > 0].min(), weights[weights > 0].min()
        weights = np.minimum(weights, max(cap / least_price, least_weight))
        price = np.minimum(price, cap / least_weight)
    highest = np.where(network.injection_min >= 0, cap, np.inf)
    lowest = np.where(network.injection_max <= 0, -cap, -np.inf)
    return replace(
        problem,
        switch_cost=min(problem.switch_cost, most),
        injection_cost=np.clip(problem.injection_cost, lowest, highest),
        overload_price=price,
        weights=weights,
    )


def _largest_flow_price(problem: Problem) -> float:
    overload = problem.overload_price.max(initial=0) * problem.weights.max()
    return float(max(overload, np.abs(problem.injection_cost).max(initial=0)))


def _safe_cost_unit(problem: Problem) -> float:
    largest = max(_largest_flow_price(problem), problem.switch_cost)
    if largest == 0 or SAFE_PRICES[0] <= largest <= SAFE_PRICES[1]:
        return 1.0
    return _power_of_two(largest / SCALED_PRICE)


def _power_of_two(value: float) -> float:
    return float(2.0 ** round(log2(value)))
