"""The PGLib grids that pieces are cut from, each with one power flow."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import spsolve

from solver.networks.formats.matlab.script import read_tables
from solver.networks.formats.matpower import read_case
from solver.networks.formats.pglib import find_case
from solver.networks.generator.grid import BASE_MVA, PMIN, CaseTables
from solver.networks.model.network import Network
from solver.networks.model.problem import incidence
from solver.support.arrays import Floats
from solver.support.text import read_text

SOURCES = (
    "case39_epri",
    "case57_ieee",
    "case60_c",
    "case73_ieee_rts",
    "case89_pegase",
    "case118_ieee",
    "case162_ieee_dtc",
    "case179_goc",
    "case200_activ",
    "case240_pserc",
    "case300_ieee",
    "case500_goc",
    "case588_sdet",
    "case793_goc",
    "case1354_pegase",
    "case1951_rte",
)


@dataclass(frozen=True, eq=False)
class SourceGrid:
    """A PGLib grid with the branch flows of one dispatch."""

    name: str
    grid: CaseTables
    flows: Floats
    """(m,) MW on each branch, with all generators at one share of their range."""


@cache
def load_source(name: str) -> SourceGrid:
    """Read the PGLib case `name`, and compute its flows."""
    path = find_case(name)[1]
    text = read_text(path)
    case = read_case(text, name, path)
    network = case.network()
    tables, _ = read_tables(text, ("bus", "gen", "branch", "gencost"))
    gen, gencost = (tables[t].rows[case.generator_rows - 1] for t in ("gen", "gencost"))
    branch = tables["branch"].rows[network.arc_rows - 1]
    gen = gen[:, : PMIN + 1]
    gen[:, 0] = case.generator_node
    branch[:, 0], branch[:, 1] = network.tail, network.head
    grid = CaseTables(tables["bus"].rows, gen, branch, gencost)
    return SourceGrid(name, grid, BASE_MVA * _pro_rata_flows(network))


def _pro_rata_flows(network: Network) -> Floats:
    """The flows when every generator runs at the same share of its range.

    An optimal dispatch is not used, since it may not be unique and would depend on the LP solver.
    """
    low, span = network.injection_min, network.injection_max - network.injection_min
    output = low + span * (network.demand.sum() - low.sum()) / span.sum()
    injection = np.bincount(network.injection_node, output, network.n_nodes) - network.demand

    nodes_by_arcs = incidence(network)
    laplacian = (nodes_by_arcs @ diags_array(network.conductance) @ nodes_by_arcs.T).tocsc()
    injection += nodes_by_arcs @ (network.conductance * network.shift)
    potentials = np.append(0, spsolve(laplacian[1:, 1:], injection[1:]))
    return network.conductance * (nodes_by_arcs.T @ potentials - network.shift)
