"""Heuristics that find good plans: greedy steps, exchanges, and perturbations of the best plan."""

from math import inf

import numpy as np

from solver.networks.screen.bounder import Bounder, Opened
from solver.networks.screen.children import Children
from solver.support.arrays import Floats, Ints

_TRIES = 12
"""The most LPs that one step towards a first feasible plan may take."""


def descend(bounder: Bounder, opened: Opened, barred: Opened = ()) -> Opened:
    """Keep opening the arc that saves most, except the `barred` ones, and return the topology."""
    while (
        len(opened) < bounder.unswitched.problem.max_switches and bounder.settings.clock.remaining
    ):
        cost = bounder.solve(opened).cost
        step = _best_step(bounder, opened, cost, barred)
        if step is None and cost == inf:
            step = _least_infeasible(bounder, opened, barred)
        if step is None:
            break
        opened = step
    return opened


def exchange(bounder: Bounder, opened: Opened) -> Opened:
    """Close an opened arc, or open another in its place, until neither saves anything."""
    untried = list(opened)
    while untried and bounder.settings.clock.remaining:
        gone = untried.pop(0)
        rest, cost = tuple(arc for arc in opened if arc != gone), bounder.solve(opened).cost
        better = _best_step(bounder, rest, min(cost, bounder.solve(rest).cost), (gone,))
        if better is None and bounder.solve(rest).cost < cost:
            better = rest
        if better is not None:
            opened = descend(bounder, better)
            untried = [arc for arc in opened if arc in rest or arc not in better]
    return opened


def perturb(bounder: Bounder, rng: np.random.Generator) -> None:
    """Close a few arcs of the best plan, or open a random arc if it has none, and descend."""
    problem, point = bounder.unswitched.problem, bounder.incumbent.point
    best = () if point is None else problem.plan_at(point).opened
    if best:
        gone = rng.choice(best, min(len(best), int(rng.integers(2, 5))), replace=False).tolist()
        start = tuple(arc for arc in best if arc not in gone)
    else:
        gone, start = [], (int(rng.choice(problem.switchable)),)
    found = descend(bounder, start, tuple(gone[: rng.integers(1, 3)]))
    if found != best and bounder.solve(found).cost <= bounder.incumbent.cost < inf:
        exchange(bounder, found)


def _best_step(bounder: Bounder, opened: Opened, beat: float, barred: Opened) -> Opened | None:
    """The cheapest child of `opened`, if it costs less than `beat`."""
    best = bounder.settle(*_children(bounder, opened, barred), beat).best
    return best.plan.opened if best and best.plan else None


def _least_infeasible(bounder: Bounder, opened: Opened, barred: Opened) -> Opened | None:
    """The child of `opened` that violates the known infeasibility certificates least."""
    children, members = _children(bounder, opened, barred)
    excess, candidate = np.zeros(len(members)), opened
    tried: set[Opened] = set()
    said: list[Floats] = []
    while len(members) and candidate not in tried and len(tried) < _TRIES:
        tried.add(candidate)
        if (certificate := bounder.solve(candidate).certificate) and certificate.is_ray:
            against = children.excess(certificate, members).clip(min=0)
            if not any(np.allclose(against, earlier) for earlier in said):
                said.append(against)
                excess += against
        candidate = tuple(sorted((*opened, int(children.arcs[members[excess.argmin()]]))))
    return candidate if len(members) else None


def _children(bounder: Bounder, opened: Opened, barred: Opened) -> tuple[Children, Ints]:
    """The children of `opened` that avoid the `barred` arcs, and those that strand no island."""
    arcs = np.setdiff1d(bounder.unswitched.problem.switchable, [*opened, *barred]).astype(np.intp)
    children = Children(bounder.topology(opened), arcs)
    return children, np.flatnonzero(~children.stranded())
