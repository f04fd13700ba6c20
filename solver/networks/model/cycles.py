"""Decide exactly, and for many sets of arcs at once, where their removal splits a network.

An arc's label is a bit vector that says which cycles of a cycle basis pass through it. A set of
arcs is a cut exactly when its labels sum to zero over GF(2). So an arc is a bridge, once some
others are gone, exactly when its label is a sum of theirs. No tolerance is involved.
"""

import numpy as np
from numpy.typing import NDArray

from solver.networks.model.graph import neighbours
from solver.networks.model.network import Network
from solver.support.arrays import Bools

Labels = NDArray[np.uint64]


def cycle_labels(network: Network) -> Labels:
    """(m + 1, words) Each arc's label. Row m stands for no arc, and is zero like a bridge's."""
    ends = list(zip(network.tail.tolist(), network.head.tolist(), strict=True))
    tree = _spanning_forest(network)
    chords = sorted(set(range(len(ends))) - {arc for arc, _, _ in tree})
    labels = [0] * (len(ends) + 1)
    leaving = [0] * network.n_nodes  # The cycles that leave the subtree below each node.
    for bit, arc in enumerate(chords):
        labels[arc] = 1 << bit
        for node in ends[arc]:
            leaving[node] ^= 1 << bit
    for arc, parent, child in reversed(tree):
        labels[arc] = leaving[child]
        leaving[parent] ^= leaving[child]
    words = len(chords) // 64 + 1
    packed = b"".join(label.to_bytes(8 * words, "little") for label in labels)
    return np.frombuffer(packed, dtype="<u8").reshape(-1, words)


def splitting(labels: Labels) -> Bools:
    """(B, W) For B sets of W arcs, whether each arc is a bridge once those before it are removed.

    This is Gaussian elimination over GF(2) on the arcs' `labels`, which it overwrites.
    """
    sets = np.arange(len(labels))
    for position in range(labels.shape[1] - 1):
        current, later = labels[:, position], labels[:, position + 1 :]
        word = current.argmax(axis=1)
        pivot = current[sets, word]
        pivot &= -pivot
        shares_pivot = (later[sets, :, word] & pivot[:, None]) != 0
        later ^= current[:, None, :] * shares_pivot[:, :, None]
    return np.asarray(~labels.any(axis=2))


def _spanning_forest(network: Network) -> list[tuple[int, int, int]]:
    """(arc, parent, child) for each tree arc, parents before their children."""
    incident = neighbours(network.n_nodes, network.tail, network.head)
    seen = [False] * network.n_nodes
    tree = []
    for root in range(network.n_nodes):
        stack = [] if seen[root] else [root]
        seen[root] = True
        while stack:
            parent = stack.pop()
            for arc, child in incident[parent]:
                if not seen[child]:
                    seen[child] = True
                    tree.append((arc, parent, child))
                    stack.append(child)
    return tree
