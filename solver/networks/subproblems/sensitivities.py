"""How the intact network's flows respond to its inputs. All scenarios share this."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from solver.errors import NumericalError
from solver.networks.model.cycles import Labels, cycle_labels
from solver.networks.model.graph import components, island_means, membership
from solver.networks.model.network import Network
from solver.networks.model.problem import incidence
from solver.networks.model.terms import named_arcs
from solver.support import tolerances
from solver.support.arrays import Floats, Ints


def undetermined(network: Network, removed: Ints, circling: Ints) -> NumericalError:
    """The error for a topology in which any flow may circle through the arcs `circling`."""
    without = f"Without {named_arcs(network, removed)}, the" if len(removed) else "The"
    return NumericalError(
        f"{without} flows are undetermined, because negative and positive conductances cancel "
        f"around {named_arcs(network, circling)}. Change one of them a little."
    )


@dataclass(frozen=True, eq=False)
class Sensitivities:
    """`flows = P @ b − G @ shift`. Each array has one more arc, m, that is all zero."""

    transfer: Floats
    """(m + 1, n) P. Each row has mean zero on each island, so there is no reference node."""
    response: Floats
    """(m + 1, m + 1) G, symmetric: the flows that a unit potential source in an arc drives."""
    shift_flows: Floats
    """(m + 1,) −G @ shift."""
    labels: Labels
    total_impedance: float
    network: Network

    @property
    def least_pivot(self) -> float:
        """An entry of G below this means that conductances cancel."""
        return 1 / (tolerances.SINGULAR * (self.total_impedance or 1.0))

    @classmethod
    def of(cls, network: Network) -> "Sensitivities":
        """Factorise `network` with its ideal arcs contracted.

        With I the ideal arcs and R the others, T = A_I (A_Iᵀ A_I)⁻¹ spreads the shifts of I over
        the nodes, and conservation gives f_I = Tᵀ (b − A_R f_R).
        """
        n, m = network.n_nodes, network.n_arcs
        is_ideal = np.isinf(network.conductance)
        ideal = np.flatnonzero(is_ideal)
        conductance = np.append(np.where(is_ideal, 0.0, network.conductance), 0.0)
        nodes_by_arcs = sparse.hstack([incidence(network), sparse.csr_array((n, 1))]).tocsc()
        island = components(n, network.tail, network.head)
        group = components(n, network.tail[ideal], network.head[ideal])

        try:
            transfer = _contracted_transfer(nodes_by_arcs, conductance, group, island)
        except RuntimeError:  # SuperLU's word for a singular matrix.
            raise undetermined(network, ideal[:0], np.flatnonzero(conductance < 0)) from None
        response = np.ascontiguousarray(nodes_by_arcs.T @ transfer.T)
        response *= -conductance[:, None]
        response[np.diag_indices(m + 1)] += conductance
        if len(ideal):
            ties = nodes_by_arcs[:, ideal]
            spread = splu((ties.T @ ties).tocsc()).solve(ties.T.toarray())
            crossing = spread @ nodes_by_arcs
            transfer[ideal] = spread - crossing @ transfer
            response[ideal] = -crossing @ response
            response[:, ideal] = -response @ crossing.T
        transfer -= island_means(transfer, island)
        return cls(
            transfer=transfer,
            response=response,
            shift_flows=-response[:, :m] @ network.shift,
            labels=cycle_labels(network),
            total_impedance=float(np.abs(1 / network.conductance).sum()),
            network=network,
        )


def _contracted_transfer(
    nodes_by_arcs: sparse.csc_array, conductance: Floats, group: Ints, island: Ints
) -> Floats:
    """Y Aᵀ L⁻¹, with each group of nodes as one node and one group per island grounded."""
    grounded = group[np.unique(island, return_index=True)[1]]
    free = membership(group)[np.setdiff1d(group, grounded)]
    contracted = free @ nodes_by_arcs
    if contracted.shape[0] == 0:
        return np.zeros((len(conductance), len(group)))
    weighted = contracted @ sparse.diags_array(conductance)
    laplacian = splu((weighted @ contracted.T).tocsc(), permc_spec="MMD_AT_PLUS_A")
    return np.ascontiguousarray(weighted.T @ laplacian.solve(free.toarray()))
