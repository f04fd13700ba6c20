"""Seeded two-stage problems, and other ways to write each one that leave its answer alone."""

from dataclasses import dataclass
from functools import cache
from math import inf

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from solver import FirstStage, Scenario, TwoStageProblem


@dataclass(frozen=True)
class Plain:
    """Minimise over [x | y] with `needs[s] ≤ rows @ [x | y] ≤ limits[s]`, in everyday numbers."""

    n_first: int
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    rows: np.ndarray
    needs: np.ndarray
    limits: np.ndarray
    odds: np.ndarray


@cache
def plain(seed):
    """Demands to cover. Some seeds also sell, have equations, or have free variables."""
    rng = np.random.default_rng(seed)
    n, k, m, size = (int(rng.integers(2, high)) for high in (7, 6, 6, 9))
    rows = rng.integers(1, 6, (m, n + k)) * (rng.random((m, n + k)) < 0.55)
    rows[:, n:] *= rng.choice([1, 1, -1], (m, k))
    cost = rng.uniform(1, 20, n + k).round(seed % 2 * 3)
    lower, upper = np.zeros(n + k), rng.choice([3, 8, 10, inf, inf], n + k)
    integer = np.r_[rng.random(n) < 0.5 * (seed % 3 > 0), [False] * k]
    upper[integer & (rng.random(n + k) < 0.5)] = 1
    needs = rng.integers(0, 13, (size, m)).astype(float)
    limits = np.full((size, m), inf)
    if seed % 4 == 1:
        cost[-1] *= -1
        rows[:, -1] = -np.abs(rows[:, -1])
    if seed % 5 == 2:
        limits[:, 0], rows[0, n : n + 2] = needs[:, 0], (1, -1)
    if seed % 7 == 3:
        lower[n] = -inf
    return Plain(n, cost, lower, upper, integer, rows, needs, limits, rng.dirichlet([1] * size))


@cache
def answer(seed):
    """The status and the optimum, from an extensive form that shares no code with the solver."""
    p = plain(seed)
    n, size = p.n_first, len(p.odds)
    matrix = sparse.hstack(
        [np.tile(p.rows[:, :n], (size, 1)), sparse.kron(sparse.eye(size), p.rows[:, n:])]
    )
    lower, upper, integer = (
        np.r_[v[:n], np.tile(v[n:], size)] for v in (p.lower, p.upper, p.integer)
    )
    settings = {
        "constraints": LinearConstraint(matrix, p.needs.ravel(), p.limits.ravel()),
        "bounds": Bounds(lower, upper),
        "options": {"mip_rel_gap": 0, "presolve": False},
    }
    cost = np.r_[p.cost[:n], np.kron(p.odds, p.cost[n:])]
    if not milp(0 * cost, integrality=integer, **settings).success:
        return "infeasible", None
    if not milp(cost, **settings).success:
        return "unbounded", None
    return "optimal", milp(cost, integrality=integer, **settings).fun


@dataclass(frozen=True)
class Rewriting:
    costs: float = 1.0
    """A factor on every cost."""
    quantities: float = 1.0
    """A factor on every continuous quantity. What a unit costs stays."""
    penalty: float = 0.0
    """The cost of slack variables that are never worth using."""
    copies: int = 1
    """How many such variables each row gets."""
    infinity: float = inf
    """What is written for no bound."""
    spread: float = 0.0
    """Each row and each continuous variable gets a unit of its own, within this many decades."""
    maximises: bool = False

    @property
    def factor(self):
        """On the optimum."""
        return self.costs * self.quantities * (-1 if self.maximises else 1)


def rewriting(seed, variant):
    """Variants 0 to 3 make one kind of change each, and later ones make any of them together."""
    rng = np.random.default_rng([seed, variant])
    chosen = np.arange(5) == variant if variant < 4 else rng.random(5) < 0.6
    costs, quantities = np.where(chosen[:2], 10.0 ** rng.choice([-6, -5, -3, 3, 6, 8], 2), 1)
    status = answer(seed)[0]
    # Slack would make an infeasible problem feasible, and a bound an unbounded one bounded.
    penalty = max(10.0 ** rng.integers(5, 10), 1e5 * costs) * chosen[2] * (status != "infeasible")
    infinity = max(rng.choice([1e9, 1e10, 1e15]), 1e4 * quantities)
    return Rewriting(
        costs,
        quantities,
        penalty,
        copies=int(rng.choice([1, 1, 6])),
        infinity=infinity if chosen[3] and status != "unbounded" else inf,
        spread=1.5 * chosen[4],
        maximises=bool(rng.random() < 0.3),
    )


def rewritten(seed, how):
    p, rng = plain(seed), np.random.default_rng(seed)
    n, m = p.n_first, len(p.rows)
    per_row = how.quantities * 10 ** rng.uniform(-how.spread, how.spread, m)
    own_unit = how.quantities * 10 ** rng.uniform(-how.spread, how.spread, len(p.cost))
    per_column = np.where(p.integer, 1, own_unit)
    rows = p.rows * per_row[:, None] / per_column
    cost = p.cost * how.factor / per_column
    lower, upper = p.lower * per_column, p.upper * per_column
    if how.penalty:
        slack = np.tile(np.diag(per_row / how.quantities), how.copies)
        width, sign = slack.shape[1], np.sign(how.factor)
        rows, cost = np.c_[rows, slack], np.r_[cost, [sign * how.penalty] * width]
        lower, upper = np.r_[lower, [0] * width], np.r_[upper, [inf] * width]

    def written(bounds):
        return np.where(np.isinf(bounds), np.copysign(how.infinity, bounds), bounds)

    lower, upper = written(lower), written(upper)
    second = {"cost": cost[n:], "technology": rows[:, :n], "recourse": rows[:, n:]}
    second |= {"lower": lower[n:], "upper": upper[n:]}
    scenarios = [
        Scenario(odds, row_lower=need * per_row, row_upper=written(limit * per_row), **second)
        for odds, need, limit in zip(p.odds, p.needs, p.limits, strict=True)
    ]
    first = FirstStage(cost[:n], lower=lower[:n], upper=upper[:n], integer=p.integer[:n])
    return TwoStageProblem(first, scenarios, sense="max" if how.maximises else "min")
