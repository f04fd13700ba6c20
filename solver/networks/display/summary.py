"""Summarise a plan in a few lines for the terminal."""

from solver.answers.policy import cheaper
from solver.backends.interface import Settings
from solver.errors import NumericalError
from solver.networks.display.tables import PlanTables
from solver.networks.model.problem import Plan, Problem
from solver.networks.model.wording import amount, arc_with_ends
from solver.networks.rescaling import Rescaler
from solver.networks.screen.cutting_planes import solve_topology
from solver.support import tolerances
from solver.support.stopwatch import OutOfTimeError, Stopwatch

_OVERLOADS_SHOWN = 5
_SECONDS = 30


def summarise_plan(problem: Problem, plan: Plan, tables: PlanTables) -> list[tuple[str, str]]:
    """Pairs of a heading and a line: the opened arcs, the saving, the costs and the overloads."""
    network = problem.network
    lines = [("opened", ", ".join(arc_with_ends(network, arc) for arc in plan.opened) or "none")]
    if plan.opened:
        lines.append(("saved", _saving(problem, sum(tables.costs.values()))))
    lines.append(("cost", _cost_parts(tables)))
    worst, unit = tables.overloads.drop_duplicates("row"), network.base_mva or 1.0
    overloads = [
        f"{arc_with_ends(network, network.arc_rows.tolist().index(row.row))}: "
        f"{amount(problem, abs(row.flow) / unit)}, {100 * row.overload:.3g}% over, "
        + (f"after losing {row.outage}" if row.outage else "while intact")
        for row in worst.head(_OVERLOADS_SHOWN).itertuples()
    ]
    if len(worst) > _OVERLOADS_SHOWN:
        overloads.append(f"and {len(worst) - _OVERLOADS_SHOWN} more")
    first, *others = overloads or ["none"]
    return [*lines, ("overloads", first), *(("", line) for line in others)]


def _cost_parts(tables: PlanTables) -> str:
    costs = dict(tables.costs)
    rounding = tolerances.COST_ROUNDING * sum(map(abs, costs.values()))
    if tables.overloads.empty and costs["overloads"] <= rounding:
        costs["overloads"] = 0  # It is the round-off on arcs that are exactly full.
    return ", ".join(f"{part} {cost:.8g}" for part, cost in costs.items())


def _saving(problem: Problem, cost: float) -> str:
    """How much less than the best plan with no arc opened a plan of this cost is, in words."""
    rescaler = Rescaler(problem)
    settings = Settings(Stopwatch(_SECONDS), gap=0, seed=0, threads=1, memory_gb=None)
    try:
        scaled, pilot = rescaler.first(settings)
        solved = solve_topology(rescaler.evaluator(scaled.problem), (), settings)
        if solved.failure:
            return f"unknown: {solved.failure}"
        if not solved.is_solved:
            raise OutOfTimeError
        if solved.plan is None:
            return "not comparable: with nothing opened, the problem is infeasible"
        best = cheaper(pilot, rescaler.check(solved.plan, scaled))
    except NumericalError as error:
        return f"unknown: {error}"
    except OutOfTimeError:
        return f"unknown: solving the network with nothing opened takes over {_SECONDS} s"
    closed = best.cost if best else solved.cost * scaled.problem.units.cost
    share = f" ({(closed - cost) / abs(closed):.2%})" if closed else ""
    return f"{closed - cost:.8g}{share} of the {closed:.8g} that it costs with nothing opened"
