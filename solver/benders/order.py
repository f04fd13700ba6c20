"""The order in which a candidate's scenarios are solved, when they are solved in batches."""

import numpy as np

from solver.support.arrays import Ints


class ScenarioOrder:
    """Orders *units* as `scenario_order` says. A unit is a scenario, or a fixed set of them."""

    def __init__(self, n_units: int, rule: str = "cyclic", seed: int = 0) -> None:
        self._rule, self._rng = rule, np.random.default_rng(seed)
        self._next = 0
        self._times_violated = np.zeros(n_units, dtype=int)

    def units(self, among: int | None = None) -> Ints:
        """The order for a new candidate: of all units, or only of the first `among`."""
        size = among or len(self._times_violated)
        if self._rule == "random":
            return self._rng.permutation(size)
        cycle = np.roll(np.arange(size), -self._next)
        if self._rule == "violated":
            return cycle[np.argsort(-self._times_violated[cycle], kind="stable")]
        return cycle

    def note_solved(self, unit: int) -> None:
        """Let the cycle go on after this unit. It also breaks the ties of "violated"."""
        self._next = unit + 1

    def note_violated(self, units: Ints) -> None:
        """Count a violated cut for each entry of `units`."""
        np.add.at(self._times_violated, units, 1)
