"""A plan as DataFrames."""

import pandas as pd
import pytest
from pytest import approx

from solver import InputError, plan_tables, solve
from tests.places import DATA
from tests.solver.networks.formats.cases import GENS, branch, bus, case_text, parse

CURVE = "1 0 0 3  0 0  50 500  200 3500"
TWINS = parse(
    case_text(
        buses=[bus(10), bus(20, pd=90)],
        gens=[GENS[0].replace("1 ", "10 ", 1)],
        branches=[branch(10, 20, status=0), branch(10, 20, rate=60), branch(20, 10, x=0.2)],
        costs=[CURVE],
    )
)


def test_dispatch_flows_and_overloads_by_hand():
    result = solve(TWINS, max_switches=0)
    tables = plan_tables(TWINS, result, max_switches=0)
    assert tables.costs == approx({"switches": 0, "dispatch": 0.02 * 1300, "overloads": 5000})
    assert tables.dispatch.loc[1].tolist() == ["10", approx(90), 0, 200, approx(26)]
    flows = tables.flows[["flow", "worst_flow", "worst_outage"]]
    assert flows.loc[2].tolist() == [approx(60), approx(90), "row 3"]
    assert flows.loc[3].tolist() == [approx(-30), approx(-90), "row 2"]
    (overload,) = tables.overloads.to_numpy().tolist()
    assert overload == [2, "2", "row 3", approx(90), approx(60), approx(0.5), approx(5000)]


def test_a_row_of_results_will_do_and_other_parameters_are_noticed():
    path = DATA / "grids/emergency_rating.m"
    result = solve(path, outage_rating="rateB")
    row = pd.Series(vars(result))
    assert plan_tables(path, row, outage_rating="rateB").flows.opened.tolist().index(True) == 2
    with pytest.raises(InputError, match="parameters that the solve had"):
        plan_tables(path, row)
    assert sum(plan_tables(path, result).costs.values()) == approx(result.objective)
    with pytest.raises(InputError, match="was not solved on"):
        plan_tables("pglib:case5_pjm", result)
    with pytest.raises(InputError, match="no plan: its status is 'infeasible'"):
        plan_tables(path, solve(DATA / "grids/why_short.m"))
