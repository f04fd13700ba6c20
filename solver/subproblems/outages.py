"""Opened and failed arcs as low-rank updates of the intact network.

To remove the arcs K, put potential sources e in them that cancel their flows:

    e = G[K, K]⁻¹ f[K]        flows without K = f − G[:, K] e

This holds for ideal arcs too. An arc that is a bridge by the time its turn comes cannot be
cancelled. It stays in place as a *tie*, whose flow is the imbalance of the island behind it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solver import tolerances
from solver.arrays import Bools, Floats, Ints
from solver.errors import NumericalError
from solver.subproblems.cycles import splitting
from solver.subproblems.sensitivities import UNDETERMINED, Sensitivities


@dataclass(frozen=True, eq=False)
class Outages:
    """B sets of W removed arcs each."""

    base: Sensitivities
    arcs: Ints
    """(B, W)"""
    is_tie: Bools
    """(B, W) Padding and repeats count as ties too, and carry nothing of their own."""
    inverse: Floats
    """(B, W, W) G[K, K]⁻¹, with zero rows and columns for ties."""

    @classmethod
    def of(cls, base: Sensitivities, opened: tuple[int, ...], failed: Ints) -> "Outages":
        """One set per row of `failed`: the opened arcs, then that row."""
        arcs = np.empty((len(failed), len(opened) + failed.shape[1]), dtype=np.intp)
        arcs[:, : len(opened)] = opened
        arcs[:, len(opened) :] = failed
        is_tie = splitting(base.labels[arcs])
        cancelled = ~(is_tie[:, :, None] | is_tie[:, None, :])
        blocks = base.response[arcs[:, :, None], arcs[:, None, :]]
        try:
            inverse = np.linalg.inv(np.where(cancelled, blocks, np.eye(arcs.shape[1]))) * cancelled
        except np.linalg.LinAlgError as error:
            raise NumericalError(UNDETERMINED) from error
        if not np.abs(inverse).max(initial=0) <= tolerances.SINGULAR * base.total_impedance:
            raise NumericalError(UNDETERMINED)
        return cls(base, arcs, is_tie, inverse)

    def flows(self, intact: Floats, sets: slice = slice(None)) -> Floats:
        """(B, m + 1) The flows in each set, given the intact network's."""
        arcs = self.arcs[sets]
        sources = np.einsum("bij,bj->bi", self.inverse[sets], intact[arcs])
        starts = np.arange(len(arcs) + 1) * arcs.shape[1]
        shape = (len(arcs), len(intact))
        flows = (
            sparse.csr_array((-sources.ravel(), arcs.ravel(), starts), shape) @ self.base.response
        )
        flows += intact
        return np.asarray(flows)

    def pull_back(self, sets: Ints, arcs: Ints, weights: Floats) -> Floats:
        """(E, W) Write E weighted flows in terms of the intact network's flows f.

        With u the result, `weight · (flow on arc in set) = weight · f[arc] + u @ f[K]`.
        """
        coupling = self.base.response[arcs[:, None], self.arcs[sets]]
        coupling *= -weights[:, None]
        return np.asarray(np.einsum("eij,ej->ei", self.inverse[sets], coupling))
