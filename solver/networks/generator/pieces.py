"""Cut a connected, meshed piece out of a grid."""

from itertools import islice

import networkx as nx
import numpy as np

from solver.networks.generator.grid import PD, CaseTables
from solver.networks.generator.sources import SourceGrid
from solver.support.arrays import Ints

OVERGROWTH = 1.6
"""A region first grows to this many times its size, so that its dead ends can be trimmed."""

IMPORT_MARGIN = 1.2
"""The capacity of a generator that replaces a flow into the piece, as a multiple of that flow."""


def cut_piece(source: SourceGrid, size: int, rng: np.random.Generator) -> CaseTables:
    """Cut out `size` buses. Flows across the cut become loads and generators at the boundary."""
    grid = source.grid
    buses = _region(grid, size, rng)
    new_row = np.full(len(grid.bus), -1)
    new_row[buses] = np.arange(size)

    ends = new_row[grid.ends]
    inside = ends.min(axis=1) >= 0
    branch = grid.branch[inside]
    branch[:, :2] = ends[inside]
    kept = new_row[grid.generator_bus] >= 0
    gen = grid.gen[kept]
    gen[:, 0] = new_row[grid.generator_bus[kept]]

    boundary = (ends >= 0) & ~inside[:, None]
    outflow = source.flows[:, None] * [1, -1]
    # Whole megawatts keep the last bits of the linear solve out of the file.
    export = np.bincount(ends[boundary], outflow[boundary], size).round(6).round()
    bus = grid.bus[buses]
    bus[:, PD] += export.clip(min=0)
    imports = [
        [row, -export[row], 0, 9999, -9999, 1, 100, 1, -IMPORT_MARGIN * export[row], 0]
        for row in np.flatnonzero(export < 0).tolist()
    ]
    prices = grid.gencost[rng.integers(len(grid.gencost), size=len(imports))]
    return CaseTables(
        bus, np.vstack([gen, *imports]), branch, np.vstack([grid.gencost[kept], prices])
    )


def _region(grid: CaseTables, size: int, rng: np.random.Generator) -> Ints:
    """The buses nearest to a random one, trimmed to `size`: dead ends first, then the farthest."""
    graph = nx.MultiGraph(grid.ends.tolist())
    centre = int(rng.integers(len(grid.bus)))
    outward = (bus for _, bus in nx.bfs_edges(graph, centre))
    region = [centre, *islice(outward, int(OVERGROWTH * size))]
    graph.remove_nodes_from(set(graph) - set(region))
    while len(region) > size:
        last = next((bus for bus in reversed(region) if graph.degree(bus) == 1), region[-1])
        region.remove(last)
        graph.remove_node(last)
    return np.sort(region)
