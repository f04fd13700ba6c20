"""Rows of a dispatch LP that limit flows, in a form that is valid in every topology."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.networks.model.problem import Problem
from solver.networks.subproblems.evaluation import Violations
from solver.networks.subproblems.outages import Outages
from solver.support.arrays import Bools, Floats, Ints

_BAND_SIZES = 2.0 ** np.array([0, -10, -20, -30])
N_BANDS = len(_BAND_SIZES)
"""Scenarios are sorted into bands by their weight, and an LP measures the overloads of each band in
a unit of its own. In one common unit, its tolerance would hide those of a rare scenario."""


@dataclass(frozen=True, eq=False)
class LimitRows:
    """R rows, each about one arc, with E entries in all. An entry is that arc's flow in a scenario.

    A hard row has one entry and says `sign · flow ≤ hard limit`. A soft row says `Σ weight · flow −
    Σ |weight| · capacity ≤ the arc's overload, summed over scenarios`. Those scenarios are of
    one band, and that sum is the row's *part* of the arc's overload.
    """

    arc: Ints
    is_hard: Bools
    """(R,) each: a row's arc, and whether the row is hard."""
    row: Ints
    scenario: Ints
    weight: Floats
    """(E,) each: an entry's row, its scenario, and its signed weight."""

    @classmethod
    def empty(cls) -> "LimitRows":
        none = np.zeros(0, dtype=np.intp)
        return cls(none, none.astype(bool), none, none, none.astype(float))

    @classmethod
    def soft(cls, problem: Problem, overloads: Violations) -> "LimitRows":
        """One soft row for each overloaded arc and band, over the scenarios that overload it."""
        weight = overloads.sign * problem.price_share(overloads.scenario, overloads.arc)
        parts, row = np.unique(N_BANDS * overloads.arc + _band(weight), return_inverse=True)
        arcs = parts // N_BANDS
        return cls(arcs, np.zeros(len(arcs), dtype=bool), row, overloads.scenario, weight)

    @classmethod
    def hard(cls, broken: Violations) -> "LimitRows":
        """One hard row for each arc and direction with a broken limit, in its worst scenario."""
        broken = broken[np.argsort(-broken.excess, kind="stable")]
        worst = broken[np.unique(2 * broken.arc + (broken.sign > 0), return_index=True)[1]]
        rows = np.arange(len(worst.arc))
        return cls(worst.arc, np.ones(len(rows), dtype=bool), rows, worst.scenario, worst.sign)

    def __len__(self) -> int:
        return len(self.arc)

    def __add__(self, other: "LimitRows") -> "LimitRows":
        return LimitRows(
            np.concatenate([self.arc, other.arc]),
            np.concatenate([self.is_hard, other.is_hard]),
            np.concatenate([self.row, other.row + len(self)]),
            np.concatenate([self.scenario, other.scenario]),
            np.concatenate([self.weight, other.weight]),
        )

    def __getitem__(self, keep: Bools) -> "LimitRows":
        entries = keep[self.row]
        row = (np.cumsum(keep) - 1)[self.row[entries]]
        return LimitRows(
            self.arc[keep], self.is_hard[keep], row, self.scenario[entries], self.weight[entries]
        )

    @cached_property
    def _total_weight(self) -> Floats:
        return np.bincount(self.row, self.weight, len(self)).astype(float)

    @cached_property
    def part(self) -> Ints:
        """(R,) Each row's arc and band as one number, which is below `N_BANDS` · m."""
        band = np.zeros(len(self), dtype=np.intp)
        band[self.row] = _band(self.weight)
        return N_BANDS * self.arc + band

    @cached_property
    def size(self) -> Floats:
        """(R,) The unit of each row's band, by which an LP divides the row."""
        return _BAND_SIZES[self.part % N_BANDS]

    def in_topology(self, problem: Problem, outages: Outages) -> tuple[Floats, Floats]:
        """The rows in one topology: (R, m + 1) weights on intact flows, and (R,) right sides."""
        width = problem.network.n_arcs + 1
        arc, removed = self.arc[self.row], outages.arcs[self.scenario]
        moved = outages.pull_back(self.scenario, arc, self.weight)
        places = removed + width * self.row[:, None]
        weights = np.bincount(places.ravel(), moved.ravel(), len(self) * width).astype(float)
        weights = weights.reshape(-1, width)
        weights[np.arange(len(self)), self.arc] += self._total_weight

        # A removed arc carries nothing, and if it is a bridge, the row balances its island.
        allowed = np.where((removed == arc[:, None]).any(axis=1), 0, self.allowed(problem))
        return weights, np.bincount(self.row, allowed, len(self)).astype(float)

    def allowed(self, problem: Problem) -> Floats:
        """(E,) Each entry's share of its row's right-hand side while its arc is live."""
        arc = self.arc[self.row]
        return np.where(
            self.is_hard[self.row],
            problem.hard_limit(arc, self.weight),
            np.abs(self.weight) * problem.capacity[problem.rating[self.scenario], arc],
        )


def _band(weight: Floats) -> Ints:
    """For each weight, the last band whose size it does not exceed, or else the first."""
    return np.searchsorted(-_BAND_SIZES[1:], -np.abs(weight), side="right")
