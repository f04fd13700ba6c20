"""Lay pieces out side by side, and tie neighbours together where their hulls come close."""

from collections.abc import Iterator, Sequence
from math import ceil, sqrt

import networkx as nx
import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist

from solver.networks.generator.grid import AREA, RATIO, SHIFT, CaseTables, X
from solver.support.arrays import Floats, Ints

TIES = (2, 4)
"""The fewest and the most ties between neighbouring pieces. With two, no tie is a bridge."""

_SPACING = 2.2  # a spring layout fills the square from −1 to 1


def join(pieces: Sequence[CaseTables], rng: np.random.Generator) -> CaseTables:
    """One connected grid, in which a bus's area is the number of its piece."""
    columns = ceil(sqrt(len(pieces)))
    sizes = [len(piece.bus) for piece in pieces]
    first = np.cumsum([0, *sizes])
    points = np.vstack(
        [
            _spring_layout(piece, rng) + _SPACING * np.array(divmod(index, columns))
            for index, piece in enumerate(pieces)
        ]
    )
    hulls = [
        start + np.sort(ConvexHull(points[start : start + size]).vertices)
        for start, size in zip(first, sizes, strict=False)
    ]

    ties = []
    for one, other in _neighbours(len(pieces), columns):
        count = int(rng.integers(*TIES, endpoint=True))
        for ends in _closest_pairs(points, hulls[one], hulls[other], count):
            ties.append([*ends, *_typical_line(pieces[rng.choice([one, other])], rng)[2:]])

    bus = np.vstack([piece.bus for piece in pieces])
    bus[:, AREA] = np.repeat(np.arange(1, len(pieces) + 1), sizes)
    gen = np.vstack([piece.gen for piece in pieces])
    gen[:, 0] += np.repeat(first[:-1], [len(piece.gen) for piece in pieces])
    branch = np.vstack([piece.branch for piece in pieces])
    branch[:, :2] += np.repeat(first[:-1], [len(piece.branch) for piece in pieces])[:, None]
    return CaseTables(bus, gen, np.vstack([branch, *ties]), np.vstack([p.gencost for p in pieces]))


def _spring_layout(piece: CaseTables, rng: np.random.Generator) -> Floats:
    layout = nx.spring_layout(nx.Graph(piece.ends.tolist()), seed=int(rng.integers(2**32)))
    return np.array([layout[bus] for bus in range(len(piece.bus))])


def _neighbours(count: int, columns: int) -> Iterator[tuple[int, int]]:
    """The pairs of pieces that touch, when `count` pieces are laid out in rows of `columns`."""
    for index in range(count):
        if index % columns:
            yield index - 1, index
        if index >= columns:
            yield index - columns, index


def _closest_pairs(points: Floats, one: Ints, other: Ints, count: int) -> Iterator[tuple[int, int]]:
    """Pairs of a bus from each hull, closest first, with no bus used twice."""
    distance = cdist(points[one], points[other])
    for _ in range(min(count, *distance.shape)):
        i, j = np.unravel_index(distance.argmin(), distance.shape)
        distance[i, :] = distance[:, j] = np.inf
        yield int(one[i]), int(other[j])


def _typical_line(piece: CaseTables, rng: np.random.Generator) -> Floats:
    """A branch from the middle half by reactance, with no tap and no shift."""
    order = np.argsort(abs(piece.branch[:, X]), kind="stable")
    line = piece.branch[rng.choice(order[len(order) // 4 : -len(order) // 4])].copy()
    line[[X, RATIO, SHIFT]] = abs(line[X]), 0, 0
    return line
