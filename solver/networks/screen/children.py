"""Bound all the children of a topology at once, from one dual certificate and with no LP."""

from dataclasses import dataclass

import numpy as np

from solver.networks.model.cycles import Labels
from solver.networks.model.problem import knapsack
from solver.networks.screen.certificate import DualCertificate
from solver.networks.screen.topology import Topology, labels_without
from solver.support import tolerances
from solver.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class _FailedArc:
    """For each scenario, one of its failed arcs, in the network that its earlier ones have left."""

    label: Labels
    """(S,) The arc's cycle label, which is zero if it has become a bridge."""
    pivot: Floats
    """(S,) G[arc, arc], or infinity for a bridge."""
    share: Floats
    """(S, A) Minus the LODFs: what each child's arc loses per unit of flow on the failed arc."""
    later: Floats
    """(S, K) The same factors for the scenario's own failed arcs."""
    flows: Floats
    """(S, F + 1) The flow on the failed arc before it fails, in the form of `Topology.flows`."""


class Children:
    """The A topologies that each open one of `arcs` besides the parent's, in all S scenarios.

    Methods take `members`, which are positions in `arcs`.
    """

    def __init__(self, parent: Topology, arcs: Ints) -> None:
        self.parent, self.arcs = parent, arcs
        network = parent.problem.network
        self._room = (network.injection_max - network.injection_min)[parent.free]
        self._columns = parent.shift_factors.take(arcs, axis=1)
        self._is_closed = np.ones(network.n_arcs, dtype=bool)
        self._is_closed[list(parent.opened)] = False
        self._failures: list[_FailedArc] = []
        own = np.tile(parent.shift_factors[arcs, arcs], (parent.problem.n_scenarios, 1))
        labels = np.broadcast_to(parent.labels[arcs], own.shape)
        is_bridge = labels == 0
        for position in range(parent.problem.failed.shape[1]):
            if position:
                labels = labels_without(labels, self._failures[-1].label[:, None])
            failure, row = self._next_failure(position)
            self._failures.append(failure)
            own -= row * failure.share
            is_bridge |= labels == failure.label[:, None]
        self._is_bridge = is_bridge
        own[is_bridge] = np.inf
        # Where conductances cancel, NaN proves nothing, and the topology's LP names the arcs.
        own[np.abs(own) <= parent.least_pivot] = np.nan
        self._inverse = np.reciprocal(own, out=own)

    def stranded(self) -> Bools:
        """(A,) Which children cut off, in some scenario, an island that cannot balance by itself.

        An island that breaks the rule against islands counts too. Opening more arcs never
        reconnects an island, so all their descendants are infeasible as well.
        """
        ties = self._is_bridge.copy()
        ties[1:] &= ~ties[0]
        scenario, member = ties.nonzero()
        flows = self.parent.flows[self.arcs[member]]
        for failure in self._failures:
            flows -= failure.share[scenario, member, None] * failure.flows[scenario]
        slopes, constant = flows[:, :-1], flows[:, -1]
        if len(self._room):
            # With the balance eliminating the largest injection, the others move freely.
            level = slopes[:, self._room.argmax()]
            slopes = slopes - level[:, None]
            constant = constant + level * self.parent.problem.unserved
        distance = np.abs(constant + slopes @ self._room / 2) - np.abs(slopes) @ self._room / 2
        is_lost, problem = distance > tolerances.VIOLATION, self.parent.problem
        if problem.connectivity is not None:
            opened = np.tile(np.array(self.parent.opened, dtype=np.intp), (len(member), 1))
            removed = np.column_stack([opened, self.arcs[member], problem.failed[scenario]])
            is_lost |= problem.connectivity.is_broken_by(removed)
        return np.bincount(member[is_lost], minlength=len(self.arcs)) > 0

    def bounds(self, certificate: DualCertificate, members: Ints, enough: float = np.inf) -> Floats:
        """A lower bound on the cost of each member. One above `enough` may be understated."""
        value = self.excess(
            certificate, members, tolerances.VIOLATION if certificate.is_ray else enough
        )
        if certificate.is_ray:
            return np.where(value > tolerances.VIOLATION, np.inf, -np.inf)
        return value

    def excess(self, certificate: DualCertificate, members: Ints, enough: float = np.inf) -> Floats:
        """For each member, the least right side of the certificate over balanced injections."""
        parent, problem, arcs = self.parent, self.parent.problem, self.arcs[members]
        affine = self._weighted_flows(certificate, members)
        slopes = affine[:, :-1] + certificate.prices[parent.free]
        value = affine[:, -1] + (
            certificate.constant + certificate.prices @ problem.network.injection_min
        )
        is_closed = (certificate.arcs != arcs[:, None]) & self._is_closed[certificate.arcs]
        value -= np.where(is_closed, certificate.allowed, 0).sum(axis=1)
        if not certificate.is_ray:
            value += problem.switch_cost * (len(parent.opened) + 1)
        # Ignoring the balance is quick, and often enough. Heeding it is a knapsack.
        bounds = value + np.minimum(slopes, 0) @ self._room
        if len(weak := np.flatnonzero(bounds < enough)):
            bounds[weak] = value[weak] - knapsack(-slopes[weak], self._room, problem.unserved)
        return np.where(np.isnan(bounds), -np.inf, bounds)

    def _weighted_flows(self, certificate: DualCertificate, members: Ints) -> Floats:
        """(members, F + 1) Σ weights · flows, as an affine function of the injections."""
        parent, scenarios, weights = self.parent, certificate.scenarios, certificate.weights

        def part(values: Floats) -> Floats:
            if len(members) == len(self.arcs):
                return values.take(scenarios, axis=0)
            if len(members) * len(values) < len(self.arcs) * len(scenarios):
                return values.take(members, axis=1).take(scenarios, axis=0)
            return values.take(scenarios, axis=0).take(members, axis=1)

        # What a unit source in an arc adds to each scenario's weighted flows.
        at_members = weights @ self._columns[certificate.arcs][:, members]
        failed = parent.problem.failed[scenarios]
        at_failed = np.einsum(
            "su,usk->sk", weights, parent.shift_factors[certificate.arcs][:, failed]
        )
        total = weights.sum(axis=0) @ parent.flows[certificate.arcs]
        steps = [(part(failure.share), failure.flows[scenarios]) for failure in self._failures]
        for position, (failure, (share, flows)) in enumerate(
            zip(self._failures, steps, strict=True)
        ):
            effect = at_failed[:, position, None]
            total -= (effect[:, 0] / failure.pivot[scenarios]) @ flows
            at_members -= effect * share
            at_failed = at_failed - effect * failure.later[scenarios]
        at_members *= part(self._inverse)
        affine = total - at_members.sum(axis=0)[:, None] * parent.flows[self.arcs[members]]
        for share, flows in steps:
            affine += (at_members * share).T @ flows
        return np.asarray(affine)

    def _next_failure(self, position: int) -> tuple[_FailedArc, Floats]:
        """Each scenario's failed arc at `position`, and G between it and the children's arcs."""
        parent, failed = self.parent, self.parent.problem.failed
        arc = failed[:, position]
        row, later = self._columns[arc], parent.shift_factors[arc[:, None], failed]
        flows, label = parent.flows[arc], parent.labels[arc]
        for earlier in self._failures:
            factor = earlier.later[:, position, None]
            coupling = factor * np.where(earlier.label, earlier.pivot, 0)[:, None]
            row, later = row - coupling * earlier.share, later - coupling * earlier.later
            flows, label = flows - factor * earlier.flows, labels_without(label, earlier.label)
        pivot = np.where(label, later[:, position], np.inf)
        pivot[np.abs(pivot) <= parent.least_pivot] = np.nan
        return _FailedArc(label, pivot, row / pivot[:, None], later / pivot[:, None], flows), row
