"""The intact network's PTDF, and the matrix that gives its LODFs. All scenarios share them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from solver.errors import NumericalError
from solver.networks.model.cycles import Labels, cycle_labels
from solver.networks.model.graph import components, island_means
from solver.networks.model.network import Network
from solver.networks.model.problem import incidence
from solver.networks.model.wording import named_arcs
from solver.support import tolerances
from solver.support.arrays import Floats, Ints

STIFF = 1e4
"""An arc is stiff if its conductance is this many times the network's harmonic mean. Its flow is
then solved for directly, because y (π_u − π_v) would lose twice as many digits as this has."""


def undetermined_flows(network: Network, removed: Ints, loop: Ints) -> NumericalError:
    """The error for a topology, without the arcs `removed`, whose flow equations are singular.

    `loop` has the arcs through which any amount of flow could circle.
    """
    subject = f"Without {named_arcs(network, removed)}, the" if len(removed) else "The"
    if (network.conductance < 0).any():
        return NumericalError(
            f"{subject} flows are undetermined, because negative and positive conductances cancel "
            f"around {named_arcs(network, loop)}. Change one of them a little."
        )
    return NumericalError(
        f"{subject} flows cannot be computed in double precision. {conductance_range(network)}"
    )


def conductance_range(network: Network) -> str:
    """A sentence that names the arcs with the least and the greatest finite conductance."""
    size = np.where(np.isinf(network.conductance), np.nan, np.abs(network.conductance))
    if np.isnan(size).all():
        return "All arcs are ideal."
    weakest, strongest = int(np.nanargmin(size)), int(np.nanargmax(size))
    return (
        f"The conductance of {named_arcs(network, [strongest])} is "
        f"{size[strongest] / size[weakest]:.3g} times that of {named_arcs(network, [weakest])}."
    )


@dataclass(frozen=True, eq=False)
class Sensitivities:
    """`flows = P @ b − G @ shift`, for net injections b.

    Each array has one more arc, m, that is all zero and stands for no arc.
    """

    ptdf: Floats
    """(m + 1, n) P, the power transfer distribution factors. Each row has mean zero on each
    island, so there is no reference node."""
    shift_factors: Floats
    """(m + 1, m + 1) G, symmetric: the flows that a unit phase shift on an arc drives against it.
    The line outage distribution factor (LODF) of arc a for the loss of arc k is −G_ak / G_kk."""
    shift_flows: Floats
    """(m + 1,) −G @ shift."""
    labels: Labels
    total_impedance: float
    network: Network

    @property
    def least_pivot(self) -> float:
        """A diagonal entry of G below this means that the flow equations are singular."""
        return 1 / (tolerances.SINGULAR * (self.total_impedance or 1.0))

    @classmethod
    def of(cls, network: Network) -> "Sensitivities":
        """Factorise `network` by modified nodal analysis.

        The unknowns are the potentials, with one node per island grounded, and the flows on the
        stiff arcs S, which include the ideal ones. With R the other arcs, and w a typical
        conductance that gives all entries of K one unit:

            K = [A_R Y A_Rᵀ, w A_S; w A_Sᵀ, −w² / y_S]        B = [A_R Y, 0; 0, w I]
            P = the first n columns of Bᵀ K⁻¹                  G = Y − Bᵀ K⁻¹ B
        """
        n, m = network.n_nodes, network.n_arcs
        typical = network.mean_conductance
        is_stiff = np.append(np.abs(network.conductance) > STIFF * typical, False)
        stiff = np.flatnonzero(is_stiff)
        conductance = np.where(is_stiff, 0.0, np.append(network.conductance, 0.0))
        weight = np.where(is_stiff, typical, conductance)
        island = components(n, network.tail, network.head)
        free = np.setdiff1d(np.arange(n + len(stiff)), np.unique(island, return_index=True)[1])

        nodes_by_arcs = sparse.hstack([incidence(network), sparse.csr_array((n, 1))]).tocsc()
        system = nodes_by_arcs @ sparse.diags_array(conductance) @ nodes_by_arcs.T
        unknowns_by_arcs = nodes_by_arcs
        if len(stiff):
            border = typical * nodes_by_arcs[:, stiff]
            corner = sparse.diags_array(-(typical**2) / network.conductance[stiff])
            system = sparse.block_array([[system, border], [border.T, corner]])
            others = nodes_by_arcs @ sparse.diags_array(1.0 - is_stiff)
            own_flows = sparse.eye_array(m + 1, format="csr")[stiff]
            unknowns_by_arcs = sparse.vstack([others, own_flows]).tocsc()
        select = sparse.eye_array(n + len(stiff), format="csr")[free]
        try:
            factors = splu((select @ system @ select.T).tocsc(), permc_spec="MMD_AT_PLUS_A")
        except RuntimeError:  # SuperLU raises this for a singular matrix.
            negative = np.flatnonzero(network.conductance < 0)
            raise undetermined_flows(network, stiff[:0], negative) from None
        weighted = select @ unknowns_by_arcs @ sparse.diags_array(weight)
        solved = np.ascontiguousarray(weighted.T @ factors.solve(select.toarray()))

        shift_factors = np.ascontiguousarray(unknowns_by_arcs.T @ solved.T)
        shift_factors *= -weight[:, None]
        shift_factors[np.diag_indices(m + 1)] += conductance
        ptdf = np.ascontiguousarray(solved[:, :n])
        ptdf -= island_means(ptdf, island)
        return cls(
            ptdf=ptdf,
            shift_factors=shift_factors,
            shift_flows=-shift_factors[:, :m] @ network.shift,
            labels=cycle_labels(network),
            total_impedance=float(np.abs(1 / network.conductance).sum()),
            network=network,
        )

    def in_units_of(self, network: Network) -> "Sensitivities":
        """These sensitivities for `network`, which must be the same network in other units."""
        if network is self.network:
            return self
        total_impedance = float(np.abs(1 / network.conductance).sum())
        factor = self.total_impedance / total_impedance if total_impedance else 1.0
        shift_factors = self.shift_factors if factor == 1 else factor * self.shift_factors
        return replace(
            self,
            shift_factors=shift_factors,
            shift_flows=-(shift_factors[:, :-1] @ network.shift),
            total_impedance=total_impedance,
            network=network,
        )
