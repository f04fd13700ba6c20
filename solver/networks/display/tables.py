"""A plan as tables, in the units of the user's file: MW for a power grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from solver.errors import InputError
from solver.networks.checks.plan_check import overload_cost
from solver.networks.model.problem import Plan, Problem
from solver.networks.model.scaling import in_units_for
from solver.networks.model.wording import named_arcs
from solver.networks.subproblems.evaluation import Evaluator
from solver.support.arrays import Floats, Ints

VISIBLE_OVERLOAD = 1e-5
"""The least overload that is listed, as a share of capacity. Less is round-off on a full arc."""


@dataclass(frozen=True)
class PlanTables:
    """A network's plan as tables, which `plan_tables` returns.

    Flows are in MW for a MATPOWER case, and else in the network's own units. A `row` is a 1-based
    row of the file's branch or generator table, as in `Result.opened`.

    Attributes:
        costs: The objective in three parts, under "switches", "dispatch" and "overloads".
        dispatch: One line per generator or injection in service, indexed by row. The columns are
            node, output, min, max and cost.
        flows: One line per arc, indexed by row. The columns are name, tail, head, opened,
            capacity, flow (with no outage), worst_flow (the largest in any scenario) and
            worst_outage (the arcs that fail in that scenario).
        overloads: One line per overloaded arc and scenario, worst first. The columns are row,
            name, outage, flow, capacity, overload (as a share of the capacity) and cost.

    Example:
        >>> import cutsweep
        >>> result = cutsweep.solve("pglib:case39_epri", method="screen")
        >>> flows = cutsweep.plan_tables("pglib:case39_epri", result).flows
        >>> flows.index[flows["opened"]].tolist()
        [6]
    """

    costs: dict[str, float]
    dispatch: pd.DataFrame
    flows: pd.DataFrame
    overloads: pd.DataFrame


def plan_from(problem: Problem, opened: Sequence[int], dispatch: Sequence[float]) -> Plan:
    """The plan with a result's `opened` and `dispatch`. Cheap cost segments are filled first."""
    network = problem.network
    arcs = np.flatnonzero(np.isin(network.arc_rows, opened))
    if len(dispatch) != network.n_injection_rows or len(arcs) != len(opened):
        raise InputError(
            f"This result was not solved on {network.name}: their arcs or generators differ."
        )
    # Counting from zero output, not from a limit that may be −1e9, keeps every digit.
    rows, lowest, highest = network.injection_rows - 1, network.injection_min, network.injection_max
    injections = np.clip(0, lowest, highest)
    left = np.array(dispatch, dtype=float) - np.bincount(rows, injections, len(dispatch))
    merit_order = np.argsort(network.injection_cost, kind="stable")
    for sign, limits in ((1, highest), (-1, lowest)):
        for index in merit_order[::sign]:
            room = abs(limits[index] - injections[index])
            taken = sign * np.clip(sign * left[rows[index]], 0, room)
            injections[index] += taken
            left[rows[index]] -= taken
    return Plan(tuple(arcs.tolist()), injections)


def tables_of(problem: Problem, plan: Plan) -> PlanTables:
    """The tables of `plan`. Both arguments are in the user's units."""
    problem = in_units_for(problem, plan)
    network, evaluator = problem.network, Evaluator(problem)
    plan = Plan(plan.opened, plan.injections / problem.units.flow)
    unit, nodes = (network.base_mva or 1.0) * problem.units.flow, np.array(network.node_names)
    names = np.array([network.arc_name(arc) for arc in range(network.n_arcs)])
    outages = np.array([named_arcs(network, failed) for failed in problem.failed.tolist()])
    outages[problem.rating == 0] = ""

    injections = {
        "output": unit * plan.injections,
        "min": unit * network.injection_min,
        "max": unit * network.injection_max,
        "cost": problem.injection_cost * plan.injections,
    }
    keys = {"row": network.injection_rows, "node": nodes[network.injection_node]}
    dispatch = pd.DataFrame(keys | injections).groupby(list(keys)).sum().reset_index("node")

    intact, worst, scenario = _extreme_flows(evaluator, plan)
    arcs = {
        "row": network.arc_rows,
        "name": names,
        "tail": nodes[network.tail],
        "head": nodes[network.head],
        "opened": np.isin(np.arange(network.n_arcs), plan.opened),
        "capacity": unit * problem.capacity[0],
        "flow": unit * intact,
        "worst_flow": unit * worst,
        "worst_outage": outages[scenario],
    }

    evaluation = evaluator.evaluate(plan)
    over = evaluation.overloads
    capacity = problem.capacity[problem.rating[over.scenario], over.arc]
    price = problem.price_share(over.scenario, over.arc) * problem.arc_price[over.arc]
    overloads = pd.DataFrame(
        {
            "row": network.arc_rows[over.arc],
            "name": names[over.arc],
            "outage": outages[over.scenario],
            "flow": unit * over.sign * (capacity + over.excess),
            "capacity": unit * capacity,
            "overload": over.excess / capacity,
            "cost": price * over.excess,
        }
    )
    visible = overloads[overloads["overload"] > VISIBLE_OVERLOAD]
    return PlanTables(
        costs={
            "switches": problem.switch_cost * len(plan.opened),
            "dispatch": float(problem.injection_cost @ plan.injections),
            "overloads": overload_cost(problem, plan, evaluation),
        },
        dispatch=dispatch,
        flows=pd.DataFrame(arcs).set_index("row"),
        overloads=visible.sort_values(
            "overload", ascending=False, ignore_index=True, kind="stable"
        ),
    )


def _extreme_flows(evaluator: Evaluator, plan: Plan) -> tuple[Floats, Floats, Ints]:
    """(m,) each: the flow with no failure, the largest in any scenario, and that scenario."""
    outages = evaluator.outages(plan.opened)
    blocks = [flows for _, flows in outages.flows(evaluator.intact_flows(plan.injections))]
    flows = np.concatenate(blocks)
    np.put_along_axis(flows, outages.arcs, 0, axis=1)
    scenario = np.abs(flows).round(12).argmax(axis=0)
    return flows[0, :-1], flows[scenario, np.arange(len(scenario))][:-1], scenario[:-1]
