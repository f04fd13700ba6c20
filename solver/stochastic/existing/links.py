"""Find the blocks of a matrix, and say what holds a single block together.

The fewest rows that link a matrix are NP-hard to find. So several likely sets are tried, and the
description states only what removing the best of them was seen to do.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from solver.support.arrays import Floats, Ints

_SHOWN_NAMES = 5
_TRIED_STEMS = 20
_TREES = 8
_LEAST_SPLIT = 0.3
"""The least share of the pairs of variables that a useful removal puts in different blocks."""
_INDICES = re.compile(r"[\[(].*|\d+")


def block_labels(matrix: sparse.csr_array) -> Ints:
    """A number for each column, which is equal for columns that a chain of rows joins."""
    n_rows, n_columns = matrix.shape
    starts = np.concatenate([np.zeros(n_columns, matrix.indptr.dtype), matrix.indptr])
    size = n_columns + n_rows
    graph = sparse.csr_array((np.ones(matrix.nnz), matrix.indices, starts), shape=(size, size))
    labels: Ints = csgraph.connected_components(graph, directed=False)[1]
    return labels[:n_columns]


def describe_links(
    matrix: sparse.csr_array, row_names: Sequence[str], variable_names: Sequence[str]
) -> list[str]:
    """Sentences that name the rows, and any variables, that keep one block from splitting."""
    used = np.unique(matrix.indices)
    matrix, variable_names = matrix[:, used], [variable_names[at] for at in used]
    if len(used) == 1:
        return []
    row_loads, variable_loads = _loads(matrix)
    rows, n_blocks, row_score = _best_removal(matrix, row_names, row_loads)
    if len(rows):
        sentences = [f"These rows link {n_blocks:,} parts of it: {_listed(rows, row_names)}."]
    else:
        longest = np.argsort(-np.diff(matrix.indptr), kind="stable")[:_SHOWN_NAMES]
        sentences = [f"Many rows link it, and the longest are {_listed(longest, row_names)}."]
    variables, n_blocks, score = _best_removal(matrix.T.tocsr(), variable_names, variable_loads)
    if len(variables) and score > max(row_score, 0):
        sentences.append(
            f"To split it into {n_blocks:,}, add these variables to first_stage: "
            f"{_listed(variables, variable_names)}."
        )
    return sentences


def _best_removal(
    matrix: sparse.csr_array, names: Sequence[str], loads: Floats
) -> tuple[Ints, int, float]:
    """Few rows whose removal splits the columns evenly, the blocks that leaves, and its score."""
    n_rows, n_columns = matrix.shape
    best = np.zeros(0, np.intp), 1, -np.inf
    for removed in _candidates(matrix, names, loads):
        labels = block_labels(matrix[np.delete(np.arange(n_rows), removed)])
        apart = 1 - np.square(np.bincount(labels) / n_columns).sum()
        # A row that lies within one block links nothing.
        rows = matrix[removed]
        least, most = (
            extreme.reduceat(labels[rows.indices], rows.indptr[:-1])
            for extreme in (np.minimum, np.maximum)
        )
        linking = np.sort(removed[least < most])
        score = apart - 2 * len(linking) / n_rows
        if apart >= _LEAST_SPLIT and score > best[2]:
            best = linking, len(np.unique(labels)), score
    return best


def _candidates(matrix: sparse.csr_array, names: Sequence[str], loads: Floats) -> Iterator[Ints]:
    """The rows that share a name but for its indices, the longest rows, and the busiest rows."""
    half = (len(names) + 1) // 2
    by_stem = defaultdict(list)
    for row, name in enumerate(names):
        by_stem[_INDICES.sub("", name)].append(row)
    yield from map(np.array, sorted(by_stem.values(), key=len)[:_TRIED_STEMS])

    lengths = np.diff(matrix.indptr)
    for length in np.unique(lengths)[:0:-1][:_TRIED_STEMS]:
        yield np.flatnonzero(lengths >= length)
    busiest = np.argsort(-loads, kind="stable")
    for count in np.unique(np.geomspace(1, half, 16).round().astype(int)):
        yield busiest[:count]


def _loads(matrix: sparse.csr_array) -> tuple[Floats, Floats]:
    """For each row and each column, how much of a few trees of shortest paths hangs on it."""
    graph = sparse.csr_array(sparse.block_array([[None, matrix], [matrix.T, None]]))
    size = graph.shape[0]
    loads = np.zeros(size)
    for root in np.linspace(0, size - 1, _TREES).astype(int):
        parents = csgraph.breadth_first_order(graph, root)[1]
        ancestors, below = np.append(np.where(parents < 0, size, parents), size), np.ones(size + 1)
        # Each round doubles the depth to which a node has counted its descendants.
        while (ancestors < size).any():
            below += np.bincount(ancestors, below, size + 1)
            below[size], ancestors = 0, ancestors[ancestors]
        loads += np.minimum(below[:size] - 1, size - below[:size])
    return loads[: matrix.shape[0]], loads[matrix.shape[0] :]


def _listed(indices: Ints, names: Sequence[str]) -> str:
    shown = ", ".join(repr(names[at]) for at in indices[:_SHOWN_NAMES])
    more = len(indices) - _SHOWN_NAMES
    return f"{shown} and {more:,} more" if more > 0 else shown
