"""Line outage distribution factors (LODFs), generalised to several opened and failed arcs.

To remove the arcs K, give them the phase shifts e that cancel their flows:

    e = G[K, K]⁻¹ f[K]        flows without K = f − G[:, K] e

This holds for ideal arcs too. An arc that is a bridge once the earlier ones are removed cannot be
cancelled. It stays in place, and its flow is the imbalance of the island behind it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solver.errors import NumericalError
from solver.networks.model.cycles import splitting
from solver.networks.subproblems.sensitivities import Sensitivities, undetermined_flows
from solver.support.arrays import Bools, Floats, Ints

BLOCK_ENTRIES = 2**15
"""Flows are made in blocks of about this many, which stay in the CPU's cache until read."""


@dataclass(frozen=True, eq=False)
class Outages:
    """B sets of W removed arcs each, with the low-rank updates that remove them."""

    base: Sensitivities
    arcs: Ints
    """(B, W) The removed arcs, padded with m."""
    is_bridge: Bools
    """(B, W) Which removed arcs are bridges. Padding and repeats count too, and carry nothing."""
    inverse: Floats
    """(W, W, B) G[K, K]⁻¹, with zero rows and columns for bridges."""

    @classmethod
    def of(cls, base: Sensitivities, opened: tuple[int, ...] | Ints, failed: Ints) -> "Outages":
        """One set per topology and scenario, in that order: opened arcs first, then failed ones.

        `opened` is one topology, or (T, L) for several.
        """
        topologies = np.array(opened, dtype=np.intp, ndmin=2)
        n_opened = topologies.shape[1]
        width = n_opened + failed.shape[1]
        arcs = np.empty((len(topologies), len(failed), width), dtype=np.intp)
        arcs[:, :, :n_opened] = topologies[:, None]
        arcs[:, :, n_opened:] = failed
        arcs = arcs.reshape(len(topologies) * len(failed), width)
        is_bridge = splitting(base.labels.take(arcs, axis=0))
        return cls(base, arcs, is_bridge, _invert(base, arcs.T, is_bridge.T))

    def __getitem__(self, sets: Ints) -> "Outages":
        inverse = self.inverse.take(sets, axis=2)
        return Outages(self.base, self.arcs[sets], self.is_bridge[sets], inverse)

    def flows(self, intact: Floats) -> Iterator[tuple[slice, Floats]]:
        """The (B, m + 1) flows in each set, given the intact network's, in blocks of rows."""
        sources = np.einsum("ijb,bj->bi", self.inverse, intact[self.arcs])[:, None]
        step = max(1, BLOCK_ENTRIES // (len(intact) * max(1, self.arcs.shape[1])))
        for start in range(0, len(self.arcs), step):
            block = slice(start, start + step)
            flows = (sources[block] @ self.base.shift_factors.take(self.arcs[block], axis=0))[:, 0]
            yield block, np.subtract(intact, flows, out=flows)

    def pull_back(self, sets: Ints, arcs: Ints, weights: Floats) -> Floats:
        """(E, W) Write E weighted flows in terms of the intact network's flows f.

        With u the result, `weight · (flow on arc in set) = weight · f[arc] + u @ f[K]`.
        """
        coupling = self.base.shift_factors[arcs[:, None], self.arcs[sets]]
        coupling *= -weights[:, None]
        return np.asarray(np.einsum("ije,ej->ei", self.inverse.take(sets, axis=2), coupling))


def _invert(base: Sensitivities, arcs: Ints, is_bridge: Bools) -> Floats:
    """Gauss-Jordan on all (W, B) sets at once. A LAPACK call per tiny block costs far more."""
    blocks = base.shift_factors[arcs[:, None], arcs[None, :]]
    for position, skip in enumerate(is_bridge):
        pivot = np.where(skip, np.inf, blocks[position, position])
        if not np.abs(pivot).min(initial=np.inf) > base.least_pivot:
            worst = np.abs(pivot).argmin()
            raise _singular(base, arcs[: position + 1, worst][~is_bridge[: position + 1, worst]])
        column = blocks[position] / pivot
        blocks -= column[:, None] * blocks[position]
        blocks[position] = blocks[:, position] = column
        blocks[position, position] = -1 / pivot
    return -blocks


def _singular(base: Sensitivities, removed: Ints) -> NumericalError:
    """The error for a singular G[K, K]. Its null vector drives the flow that is free to circle."""
    sources = np.linalg.svd(base.shift_factors[np.ix_(removed, removed)])[2][-1]
    circling = np.abs(sources @ base.shift_factors[removed, :-1])
    return undetermined_flows(
        base.network, removed, np.flatnonzero(circling > 1e-3 * circling.max())
    )
