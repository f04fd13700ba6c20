"""Say why a problem is infeasible or could not be solved, by the rows of the user's file."""

from dataclasses import dataclass
from math import ceil, degrees

import numpy as np

from solver.errors import NumericalError
from solver.networks.checks.iis import Iis, find_iis
from solver.networks.model.graph import components
from solver.networks.model.problem import Problem
from solver.networks.model.scaling import Magnitudes
from solver.networks.model.wording import (
    amount,
    difference,
    named_arcs,
    named_injections,
    named_nodes,
)
from solver.networks.subproblems.evaluation import Evaluator
from solver.networks.subproblems.sensitivities import conductance_range
from solver.support import tolerances
from solver.support.arrays import Bools
from solver.support.stopwatch import OutOfTimeError, Stopwatch

_SHOWN = 5
_REMARKABLE = 1e4
"""A number is named as a likely fault if it is this many times those that occur."""


@dataclass(frozen=True)
class Diagnosis:
    """Why a problem is infeasible."""

    message: str
    failed: tuple[int, ...] = ()
    """The arcs whose outage is part of the cause."""
    limited: tuple[int, ...] = ()
    """The arcs whose limits are part of the cause."""


def diagnose_infeasibility(evaluator: Evaluator, clock: Stopwatch) -> Diagnosis:
    """Explain why the evaluator's problem is infeasible, as far as the time on `clock` allows."""
    problem, network = evaluator.problem, evaluator.problem.network
    sizes = np.bincount(problem.island)
    for island in np.argsort(sizes, kind="stable"):
        inside = problem.island == island
        if gap := _imbalance(problem, inside):
            where = "The" if len(sizes) == 1 else f"{_cut_off(problem, inside)}, and the"
            rest = " Connect it, or change" if len(sizes) > 1 else " Change"
            return Diagnosis(
                f"{where[0].upper()}{where[1:]} {gap}.{rest} the supply or the demand."
            )

    try:
        iis = find_iis(evaluator, clock)
    except (OutOfTimeError, NumericalError) as error:
        reason = "in the time that was left" if isinstance(error, OutOfTimeError) else "reliably"
        return Diagnosis(
            "No dispatch keeps the hard limits in every scenario. The limits that conflict could "
            f"not be found {reason}. Widen the limits, or use fewer scenarios."
        )
    if iis is None:
        culprit = "the limits and losses of the transfers" if network.links else "the hard limits"
        return Diagnosis(
            f"No dispatch meets the demand within {culprit}. Widen them, or add supply."
        )
    rows = iis.rows
    failed = {int(arc) for arc in problem.failed[rows.scenario].flat if arc < network.n_arcs}
    if iis.of_islands:
        return Diagnosis(_islands(problem, iis), tuple(failed))
    message = f"{_limits(problem, iis)} {_wider(evaluator, iis)}"
    return Diagnosis(message, tuple(failed), tuple(rows.arc.tolist()))


def _imbalance(problem: Problem, inside: Bools) -> str:
    """A clause on why these nodes' supply cannot match their demand, or "" if it can."""
    network = problem.network
    own = inside[network.injection_node]
    demand = network.demand[inside].sum()
    least, most = network.injection_min[own].sum(), network.injection_max[own].sum()
    supply = "generation" if network.base_mva else "supply"
    start = f"demand is {amount(problem, demand)} and {supply}"
    if demand > most + tolerances.LP_FEASIBILITY:
        return f"{start} at most {amount(problem, most)}: {amount(problem, demand - most)} short"
    if demand < least - tolerances.LP_FEASIBILITY:
        return f"{start} at least {amount(problem, least)}: {amount(problem, least - demand)} over"
    return ""


def _cut_off(problem: Problem, inside: Bools) -> str:
    nodes = np.flatnonzero(inside).tolist()
    return f"{named_nodes(problem.network, nodes)} {'is' if len(nodes) == 1 else 'are'} cut off"


def _islands(problem: Problem, iis: Iis) -> str:
    """The message for scenarios that leave islands which no one dispatch balances."""
    network, clauses = problem.network, []
    for scenario in dict.fromkeys(iis.rows.scenario.tolist()):
        live = np.ones(network.n_arcs + 1, dtype=bool)
        live[problem.failed[scenario]] = False
        part = components(network.n_nodes, network.tail[live[:-1]], network.head[live[:-1]])
        net = np.bincount(part, problem.net_injection(iis.injections))
        unbalanced = np.flatnonzero(np.abs(net) > iis.excess / network.n_nodes)
        # Name an island that can never balance if there is one, and else the smallest.
        inside = min(
            (part == each for each in unbalanced),
            key=lambda inside: (not _imbalance(problem, inside), inside.sum()),
        )
        lost = named_arcs(network, problem.failed[scenario].tolist())
        gap = _imbalance(problem, inside)
        clause = f"without {lost}, {_cut_off(problem, inside)}"
        clauses.append(f"{clause}, where {gap}" if gap else clause)
    return (
        f"No one dispatch balances every island: {_joined(clauses)}. The least imbalance is "
        f"{amount(problem, iis.excess)}. Add supply or shedding there, or drop the scenario."
    )


def _limits(problem: Problem, iis: Iis) -> str:
    """The sentence that lists potential limits which conflict."""
    network, rows, clauses = problem.network, iis.rows, []
    for scenario, arc, sign in zip(rows.scenario, rows.arc, rows.weight, strict=True):
        direction = np.sign(sign * network.conductance[arc])
        limit = network.upper[arc] if direction > 0 else network.lower[arc]
        needed = difference(problem, limit + direction * iis.excess)
        lost = named_arcs(network, problem.failed[scenario].tolist())
        clauses.append(
            f"{f'losing {lost}' if problem.rating[scenario] else 'the intact network'} needs "
            f"{needed} on {named_arcs(network, [arc])}, whose limit is {difference(problem, limit)}"
        )
    opening = "With any dispatch," if len(rows) == 1 else "These limits conflict. At best,"
    return f"{opening} {_joined(clauses)}."


def _wider(evaluator: Evaluator, iis: Iis) -> str:
    """The sentences that suggest how to resolve a conflict of potential limits."""
    problem, network = evaluator.problem, evaluator.problem.network
    ways = ["widen those limits"]
    if network.base_mva:
        blocks = evaluator.outages(()).flows(evaluator.intact_flows(iis.injections))
        widest = problem.units.potential * max(
            np.abs(f[:, :-1] / network.conductance + network.shift).max() for _, f in blocks
        )
        if widest <= 2 * np.pi:
            ways = [f"set angle_limit = {ceil(degrees(widest) + 1e-3)}, which is enough"]
    if problem.rating[iis.rows.scenario].all():
        ways.append("use fewer scenarios")
    if network.switchable.sum() > problem.max_switches:
        ways.append(f"try max_switches above {problem.max_switches}")
    advice = f"Ways out: {'; '.join(ways)}."
    if problem.max_switches:
        return f"Those figures are with nothing opened, and no allowed switching helps. {advice}"
    return advice


def _joined(clauses: list[str]) -> str:
    if len(clauses) > _SHOWN:
        clauses = [*clauses[:_SHOWN], f"and {len(clauses) - _SHOWN} more"]
    return "; ".join(clauses)


def numbers_at_fault(problem: Problem, magnitudes: Magnitudes) -> list[str]:
    """Sentences that name the rows whose numbers lie far from those that occur in a plan.

    `problem` is in the user's units.
    """
    network, sentences = problem.network, []
    typical_price = magnitudes.cost / magnitudes.flow
    arc_prices = problem.arc_price * problem.weights.max() / typical_price
    injection_prices = np.abs(problem.injection_cost) / typical_price
    limits = np.maximum(network.injection_max, -network.injection_min) / magnitudes.flow
    for ratios, name, template in (
        (arc_prices, named_arcs, "An overload on {} costs {:.3g} times the plan's mean price."),
        (
            injection_prices,
            named_injections,
            "The output of {} costs {:.3g} times the plan's mean price.",
        ),
        (limits, named_injections, "The limits of {} reach {:.3g} times the plan's total flow."),
    ):
        if ratios.max(initial=0) > _REMARKABLE:
            worst = np.flatnonzero(ratios > ratios.max() / 10).tolist()
            sentences.append(template.format(name(network, worst), ratios.max()))
    conductances = np.abs(network.conductance[np.isfinite(network.conductance)])
    if conductances.max(initial=0) > _REMARKABLE * conductances.min(initial=np.inf):
        sentences.append(conductance_range(network))
    return sentences
