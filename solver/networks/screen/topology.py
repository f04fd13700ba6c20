"""The PTDF of a topology, which opening one more arc changes by a rank-one update."""

from dataclasses import dataclass

import numpy as np

from solver.networks.model.cycles import Labels
from solver.networks.model.problem import Problem
from solver.networks.subproblems.evaluation import Evaluator
from solver.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Topology:
    """The network with some arcs opened. F of its injections can move. Arc m stands for no arc."""

    problem: Problem
    opened: tuple[int, ...]
    """The opened arcs, in ascending order."""
    shift_factors: Floats
    """(m + 1, m + 1) G, as in `Sensitivities`."""
    flows: Floats
    """(m + 1, F + 1) Each arc's flow per unit of each free injection above its minimum. The last
    column is its flow with every injection at its minimum."""
    labels: Labels
    """(m + 1,) Cycle labels, hashed linearly into 64 bits. A bridge has zero, and so has another
    arc with a chance of 5e-20."""
    free: Ints
    """(F,) The injections whose minimum is below their maximum."""
    least_pivot: float
    """A diagonal entry of G below this means that the flow equations are singular."""

    @classmethod
    def unswitched(cls, evaluator: Evaluator) -> "Topology":
        problem, base = evaluator.problem, evaluator.base
        lowest = problem.network.injection_min
        free = np.flatnonzero(problem.network.injection_max > lowest)
        flows = np.column_stack(
            [evaluator.injection_flows[:, free], evaluator.intact_flows(lowest)]
        )
        on_cycle = np.unpackbits(base.labels.view(np.uint8), axis=1)
        codes = np.random.default_rng(0).integers(2**64, size=on_cycle.shape[1], dtype=np.uint64)
        labels = np.bitwise_xor.reduce(on_cycle * codes, axis=1)
        return cls(problem, (), base.shift_factors, flows, labels, free, base.least_pivot)

    def opening(self, arc: int) -> "Topology":
        """The topology with `arc` opened as well. If that is singular, its arrays hold NaN.

        A bridge stays in place, and its flow is then an island's imbalance, as in `Outages`.
        """
        shift_factors, flows, labels = self.shift_factors, self.flows, self.labels
        if labels[arc]:
            pivot = shift_factors[arc, arc]
            share = shift_factors[:, arc, None] / (
                pivot if abs(pivot) > self.least_pivot else np.nan
            )
            shift_factors = shift_factors - share * shift_factors[arc]
            flows = flows - share * flows[arc]
            labels = labels_without(labels, labels[arc : arc + 1])
        opened = tuple(sorted((*self.opened, arc)))
        return Topology(
            self.problem, opened, shift_factors, flows, labels, self.free, self.least_pivot
        )


def labels_without(labels: Labels, removed: Labels) -> Labels:
    """The cycle labels once the arc with the label `removed` is gone: one step of elimination."""
    return np.where(labels & (removed & -removed), labels ^ removed, labels)
