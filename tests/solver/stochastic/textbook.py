"""Seeded versions of models that people really build, with the numbers that they really have."""

from dataclasses import dataclass
from math import inf

import numpy as np

from tests.solver.stochastic.modelling import Model, Spelling


@dataclass(frozen=True)
class Data:
    """What differs between two models of one family."""

    rng: np.random.Generator
    size: int
    """About how many sites, periods or products there are."""
    penalty: float = 100.0
    """The price of a unit of unmet demand. If it is infinite, all demand must be met."""
    spread: float = 0.0
    """The customers' demands differ by up to this many decades."""

    def demands(self, count):
        return self.rng.uniform(5, 30, count) * 10 ** self.rng.uniform(0, self.spread, count)

    def around(self, mean):
        return (mean * self.rng.uniform(0.5, 1.5, np.shape(mean))).round(2)

    def shortfall(self, stage, count, good=0):
        is_hard = self.penalty == inf
        return stage.add([0 if is_hard else self.penalty] * count, 0 if is_hard else inf, good=good)


def facility_location(m, d):
    rng, n, mean = d.rng, d.size, d.demands(d.size + 1)
    room = mean.sum() * rng.uniform(0.4, 1.2, n)
    sites = m.first.binaries(room * rng.uniform(0.5, 2, n))
    cost = rng.uniform(1, 9, (n, len(mean)))
    for s in m.outcomes():
        flow, unmet = s.add(cost), d.shortfall(s, len(mean))
        for j, demand in enumerate(d.around(mean)):
            s.row((flow[:, j], 1), (unmet[j], 1), low=demand)
        for i in range(n):
            s.row((flow[i], 1), (sites[i], -room[i]), high=0)


def uncapacitated_location(m, d):
    rng, n, mean = d.rng, 2 * d.size, d.demands(3)
    sites, cost = m.first.binaries(rng.integers(50, 500, n)), rng.integers(1, 20, (n, 3))
    for s in m.outcomes():
        flow, demand = s.add(cost), d.around(mean)
        for j in range(3):
            s.row((flow[:, j], 1), low=demand[j])
        for i in range(n):
            s.link(flow[i], sites[i], demand.sum())


def lot_sizing(m, d):
    rng, n = d.rng, 2 * d.size
    mean, setups = d.demands(n), m.first.binaries(rng.uniform(30, 200, n))
    for s in m.outcomes():
        made, kept, unmet = s.add([2] * n), s.add([1] * n), d.shortfall(s, n)
        demand = d.around(mean)
        for t in range(n):
            before = kept[max(t - 1, 0) : t]
            s.row((before, 1), ([made[t], unmet[t]], 1), (kept[t], -1), equal=demand[t])
            s.link(made[t], setups[t], demand[t:].sum())


def network_design(m, d):
    rng, n = d.rng, d.size + 1
    tail = np.r_[np.arange(n), np.arange(n)]
    head = np.r_[np.arange(1, n + 1), np.arange(n) + rng.integers(2, n, n)] % n
    built, mean = m.first.binaries(rng.uniform(20, 200, 2 * n)), d.demands(2)
    cost, ends = rng.uniform(1, 5, 2 * n), [rng.choice(n, 2, replace=False) for _ in mean]
    for s in m.outcomes():
        for good, ((source, sink), demand) in enumerate(zip(ends, d.around(mean), strict=True)):
            flow, unmet = s.add(cost, good=good), d.shortfall(s, 1, good)
            for v in range(n):
                sign = int(v == source) - int(v == sink)
                terms = (flow[tail == v], 1), (flow[head == v], -1), (unmet, sign)
                s.row(*terms, equal=sign * demand, good=good)
            for arc in range(2 * n):
                s.link(flow[arc], built[arc], demand, good)


def unit_commitment(m, d):
    rng, n, hours = d.rng, 3, d.size
    load = d.demands(1) * rng.uniform(4, 10, hours)
    most = load.max() * rng.uniform(0.4, 0.9, n)
    on = m.first.binaries(np.outer(most * rng.uniform(1, 3, n), np.ones(hours)))
    starts = m.first.add(np.outer(most * rng.uniform(2, 6, n), np.ones(hours)), 1, good=None)
    for g, t in np.ndindex(n, hours):
        m.first.row((starts[g, t], 1), (on[g, t], -1), (on[g, :t][-1:], 1), low=0, good=None)
    fuel = np.outer(rng.uniform(10, 40, n), np.ones(hours))
    for s in m.outcomes():
        power, shed, spilt = s.add(fuel), d.shortfall(s, hours), s.add([0] * hours)
        for t, demand in enumerate(d.around(load)):
            s.row((power[:, t], 1), (shed[t], 1), (spilt[t], -1), equal=demand)
        for g, t in np.ndindex(n, hours):
            s.row((power[g, t], 1), (on[g, t], -most[g]), high=0)
            s.row((power[g, t], 1), (on[g, t], -0.3 * most[g]), low=0)


def portfolio_with_cvar(m, d):
    rng, n, wealth = d.rng, 2 * d.size, d.demands(1)[0] * 10
    mean, risk = rng.uniform(0.02, 0.12, n), rng.uniform(0.05, 0.3, n)
    held, chosen = m.first.add(-mean), m.first.binaries([wealth / 1000] * n)
    at_risk = m.first.add(0.5, lower=-inf)
    m.first.row((held, 1), equal=wealth)
    m.first.row((chosen, 1), high=3, good=None)
    for i in range(n):
        m.first.link(held[i], chosen[i], wealth)
    for s in m.outcomes():
        s.row((s.add(0.5 / 0.2), 1), (at_risk, 1), (held, rng.normal(mean, risk)), low=0)


def capacity_expansion(m, d):
    rng, n, mean = d.rng, d.size, d.demands(3)
    invest, hours = np.sort(rng.uniform(5, 40, n)), np.array([6, 3, 1])
    plants, fuel = m.first.add(invest), np.sort(rng.uniform(1, 9, n))[::-1]
    m.first.row((plants, invest), high=invest.mean() * mean.sum() * rng.uniform(0.7, 3))
    for s in m.outcomes():
        power, shed = s.add(np.outer(fuel, hours)), d.shortfall(s, 3)
        for j, demand in enumerate(d.around(mean)):
            s.row((power[:, j], 1), (shed[j], 1), low=demand)
        for i in range(n):
            s.row((power[i], 1), (plants[i], -rng.uniform(0.8, 1)), high=0)


def _newsvendor(m, d, integer):
    rng, n = d.rng, 2 * d.size
    cost, mean, goods = rng.uniform(1, 10, n), d.demands(n) * 20, np.arange(n)
    price, bought = cost * rng.uniform(1.3, 3, n), m.first.add(cost, integer=integer, good=goods)
    m.first.row((bought, cost), high=0.8 * cost @ mean, good=None)
    for s in m.outcomes():
        sold = s.add(-price, d.around(mean), good=goods)
        for i in goods:
            s.row((sold[i], 1), (bought[i], -1), high=0, good=i)


def newsvendor(m, d):
    _newsvendor(m, d, integer=False)


def newsvendor_in_whole_units(m, d):
    _newsvendor(m, d, integer=True)


def farmer(m, d):
    rng, n = d.rng, d.size
    feed, crops, price = d.demands(n) * 10, np.arange(n), rng.uniform(100, 200, n)
    land, harvest = m.first.add(rng.uniform(150, 260, n), good=n), rng.uniform(2, 4, n)
    if rng.random() < 0.8:  # With no limit on the land, the profit is unbounded.
        m.first.row((land, 1), high=feed.sum(), good=n)
    for s in m.outcomes():
        sold, bought = s.add(-price, good=crops), s.add(1.4 * price, good=crops)
        for i, tons in enumerate(d.around(harvest)):
            s.row((land[i], tons), (bought[i], 1), (sold[i], -1), low=feed[i], good=i)


def machines_with_setups(m, d):
    """Integer recourse: rent machines, and then pay a set-up for each one that is used."""
    rng, n, mean = d.rng, min(d.size, 5), d.demands(1)
    rented = m.first.binaries(rng.uniform(50, 200, n))
    cost, setup = rng.uniform(1, 6, n), rng.uniform(10, 70, n)
    for s in m.outcomes():
        made, used, demand = s.add(cost), s.binaries(setup), mean[0] * 10 ** rng.uniform(-2, 1)
        s.row((made, 1), low=demand)
        for i in range(n):
            s.link(made[i], used[i], demand)
            s.row((used[i], 1), (rented[i], -1), high=0, good=None)


def server_location(m, d):
    """Integer recourse: each client who turns up is served by one server."""
    rng, n, k = d.rng, min(d.size, 4), min(d.size + 1, 6)
    servers, load = m.first.binaries(rng.integers(20, 60, n)), rng.integers(1, 25, (n, k))
    for s in m.outcomes():
        serves, overflow = s.binaries(-load), d.shortfall(s, n)
        for j in range(k):
            s.row((serves[:, j], 1), equal=float(rng.random() < 0.6), good=None)
        for i in range(n):
            s.row((serves[i], load[i]), (overflow[i], -1), (servers[i], -10 * k), high=0)


def separate_products(m, d):
    """Each scenario concerns one product, as when an existing model is split into blocks."""
    rng, n, mean = d.rng, d.size, d.demands(d.size)
    room = m.first.add(100 / mean * rng.uniform(0.5, 2, n), good=np.arange(n))
    for at, s in enumerate(m.outcomes()):
        i = at % n
        made, unmet = s.add(10 / mean[i], good=i), d.shortfall(s, 1, i)
        s.row((made, 1), (room[i], -1), high=0, good=i)
        s.row((made, 1), (unmet, 1), low=d.around(mean[i]), good=i)


def power_flow_with_switches(m, d):
    """Free angles, and Kirchhoff's law only on the lines that are built."""
    rng, n = d.rng, d.size + 1
    lines = [(i, i + 1) for i in range(n - 1)] + [(0, j) for j in range(2, n)]
    mean, is_new = d.demands(n - 1), np.arange(len(lines)) >= n - 1
    limit, reactance = mean.sum() * rng.uniform(0.3, 0.9, len(lines)), rng.uniform(0.1, 1, 2 * n)
    built, far = m.first.binaries(limit[is_new] * rng.uniform(1, 5)), limit.sum()
    for s in m.outcomes():
        flow, angle = s.add(0 * limit, limit, -limit), s.add([0] * n, lower=-inf)
        power, shed = s.add([1, 30]), d.shortfall(s, n)
        for v, demand in enumerate(np.r_[0, d.around(mean)]):
            sign = [int(v == head) - int(v == tail) for tail, head in lines]
            s.row((flow, sign), (power, [v == 0, v == 1]), (shed[v], 1), equal=demand)
        for a, (tail, head) in enumerate(lines):
            for sign in (1, -1):
                law = (flow[a], sign * reactance[a]), (angle[[tail, head]], [-sign, sign])
                if is_new[a]:
                    s.when(built[a - n + 1], *law, enough=far)
                    s.row((flow[a], sign), (built[a - n + 1], -limit[a]), high=0)
                else:
                    s.row(*law, high=0)


FAMILIES = [
    facility_location,
    uncapacitated_location,
    lot_sizing,
    network_design,
    unit_commitment,
    portfolio_with_cvar,
    capacity_expansion,
    newsvendor,
    newsvendor_in_whole_units,
    farmer,
    machines_with_setups,
    server_location,
    separate_products,
    power_flow_with_switches,
]


def built(family, data, probabilities):
    model = Model(probabilities)
    family(model, data)
    return model


def drawn(seed):
    """A model and its spelling. Every fifth seed has everyday numbers, and the rest hazards."""
    rng, family = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]

    def maybe(usual, hazard):
        return hazard if seed % 5 and rng.random() < 0.35 else usual

    count = rng.choice([2, 3, 5, 12, 30, 90, 520], p=[0.1, 0.15, 0.25, 0.25, 0.15, 0.08, 0.02])
    odds = rng.dirichlet([5] * count)
    odds[-1] = maybe(odds[-1], 10.0 ** rng.integers(-8, -3))
    size = 2 if count > 500 else rng.choice([3, 4, 6, 9] if count < 30 else [3, 4])
    if family in (lot_sizing, newsvendor_in_whole_units):
        size = 2 if count > 5 else 3  # Plain Benders takes minutes on larger ones.
    penalty = maybe(rng.choice([100, 1000, inf]), 10.0 ** rng.integers(5, 10))
    data = Data(rng, int(size), penalty, spread=maybe(0, rng.choice([2, 4])))
    model = built(family, data, odds / odds.sum())
    how = Spelling(
        money=maybe(1, 10.0 ** rng.choice([-6, -3, 3, 6])),
        units=maybe((1,), tuple(10.0 ** rng.choice([-5, -3, 0, 0, 3, 6], 3))),
        big_m=maybe(0, 10.0 ** rng.integers(4, 9)) or maybe(0, 1e6),
        residue=maybe(False, True),
        infinity=inf if family is farmer else maybe(inf, rng.choice([1e9, 1e12, 1e15])),
        maximises=rng.random() < 0.3,
    )
    return model, data, how
