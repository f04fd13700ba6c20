"""The rule against islands: no plan and outage may separate two powered nodes."""

from dataclasses import replace

import numpy as np

from solver.networks.model.cycles import cycle_labels, splitting
from solver.networks.model.network import Network
from solver.support.arrays import Bools, Ints


class Connectivity:
    """Decides exactly whether the removal of some arcs separates two powered nodes.

    Merge the powered nodes of each island into one node. A piece that falls off the merged network
    has no powered node. So powered nodes are separated exactly when the real network falls into
    more pieces than the merged one.
    """

    def __init__(self, network: Network, anchor: Ints) -> None:
        """`anchor` gives, for each node, the node to which it must stay connected."""
        merged = replace(network, tail=anchor[network.tail], head=anchor[network.head])
        self._labels = cycle_labels(network), cycle_labels(merged)

    def is_broken_by(self, removed: Ints) -> Bools:
        """(B,) The answer for each of the (B, W) sets of arcs, which may be padded with m."""
        real, merged = (splitting(each.take(removed, axis=0)).sum(axis=1) for each in self._labels)
        return np.asarray(real > merged)
