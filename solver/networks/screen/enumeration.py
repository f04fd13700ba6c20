"""Settle all topologies with a given number of switches, one parent's children at a time."""

from collections.abc import Iterator
from math import comb

import numpy as np

from solver.networks.screen.bounder import Bounder
from solver.networks.screen.children import Children
from solver.networks.screen.topology import Topology
from solver.support.arrays import Ints
from solver.support.forks import SharedCounter

Entry = tuple[Topology, Ints, int]
"""One unit of work: a topology; an array whose first arc turns that topology into a parent, and
whose other arcs give the parent's children; and how many topologies were found infeasible since
the last entry."""


class Enumeration:
    """The topologies that open `size` of `arcs`, shared out among the processes.

    Every process walks through the same entries, and works on those whose number it draws from a
    shared counter. `arcs` come in order of importance. So a parent opens the arcs that matter most,
    and its duals need to stretch only over one arc that matters less.
    """

    def __init__(self, bounder: Bounder, arcs: Ints, size: int) -> None:
        self.is_done = False
        self._bounder = bounder
        self._counter = SharedCounter(bounder.n_processes)
        self._entries = enumerate(_walk(bounder.unswitched, arcs, size))

    def advance(self, seconds: float) -> None:
        """Settle topologies for about that many seconds, and set `is_done` if none is left."""
        until = self._bounder.settings.clock.elapsed + seconds
        self.is_done = all(self._bounder.share(lambda _: self._work(until)))

    def _work(self, until: float) -> bool:
        """Work until that time on the clock. Return whether this process found no entry left."""
        bounder, clock = self._bounder, self._bounder.settings.clock
        while clock.elapsed < until and clock.remaining:
            drawn = self._counter.take()
            entry = next((entry for number, entry in self._entries if number == drawn), None)
            if entry is None:
                return True
            grandparent, arcs, ruled_out = entry
            if len(arcs) > 1:
                children = Children(grandparent.opening(int(arcs[0])), arcs[1:])
                members = np.flatnonzero(~children.stranded())
                bounds = bounder.settle(children, members).bounds[members]
                if not clock.remaining:
                    break
                bounder.statistics.least = float(bounds.min(initial=bounder.statistics.least))
                bounder.statistics.bounded += len(children.arcs)
            bounder.statistics.settled += ruled_out + len(arcs[1:])
            bounder.on_progress()
        return False


def _walk(topology: Topology, arcs: Ints, more: int) -> Iterator[Entry]:
    """Entries that cover every way to open `more` of `arcs` beyond `topology`. `more` is ≥ 2."""
    if len(arcs) < more:
        return
    usable = arcs[~Children(topology, arcs).stranded()]
    yield topology, arcs[:0], comb(len(arcs), more) - comb(len(usable), more)
    for position in range(len(usable) - more + 1):
        if more == 2:
            yield topology, usable[position:], 0
        else:
            child = topology.opening(int(usable[position]))
            yield from _walk(child, usable[position + 1 :], more - 1)
