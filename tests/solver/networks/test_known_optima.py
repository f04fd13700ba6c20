"""Real grids, against optima that were found without this solver."""

import csv
import re
from functools import cache

import pytest

from solver import load_instance, solve
from tests.places import DATA, SHARED

ROWS = list(csv.DictReader((DATA / "optima.csv").read_text().splitlines()))
PAPER = ["default", "random", "violation", "diversity", "hybrid", "hybrid+"]
FILTERS = [
    f + plus for f in ("random", "violation", "diversity", "hybrid", "score") for plus in ("", "+")
]
BUDGETS = [3, "scenarios:0.05", "violated:0.25", "gap:1.5", "progress:0.05"]


def rows(most_buses, slow=lambda row: False):
    return [
        pytest.param(
            row, id=f"{row['instance']}-{row['max_switches']}", marks=[pytest.mark.slow] * slow(row)
        )
        for row in ROWS
        if buses(row) <= most_buses
    ]


def buses(row):
    return int(re.search(r"case(\d+)", row["instance"])[1])


@cache
def network(instance):
    if not instance.startswith("pglib:"):
        instance = SHARED / instance
        if not instance.exists():
            pytest.skip("the authors' instances are not beside this checkout")
    return load_instance(instance).network()


def is_heavy(row):
    return buses(row) > 30 and (buses(row) > 39 or row["max_switches"] == "2")


def assert_reaches(row, strategy="default", **settings):
    instance = network(row["instance"])
    result = solve(instance, strategy, max_switches=int(row["max_switches"]), threads=1, **settings)
    assert result.status == row["status"], (strategy, settings, result.message)
    if row["objective"]:
        optimum = float(row["objective"])
        assert optimum * (1 - 1e-7) <= result.objective <= optimum * (1 + 1e-4), (
            strategy,
            settings,
        )
        assert optimum * (1 - 1e-4 - 1e-7) <= result.bound <= optimum * (1 + 1e-7), (
            strategy,
            settings,
        )


@pytest.mark.parametrize("row", rows(60, slow=is_heavy))
def test_the_papers_six_configurations(row):
    for strategy in PAPER:
        assert_reaches(row, strategy)


@pytest.mark.parametrize("row", rows(60, slow=lambda row: buses(row) > 30))
def test_the_papers_six_configurations_with_its_global_bound(row):
    for strategy in PAPER:
        assert_reaches(row, strategy, big_m="global")


@pytest.mark.parametrize("backend", ["gurobi", "scip"])
@pytest.mark.parametrize("row", rows(39, slow=lambda row: buses(row) > 14))
def test_every_strategy_and_budget(row, backend):
    assert_reaches(row, "default", backend=backend)
    # The budgets move on by one from row to row, so five consecutive rows try every pair.
    for position, strategy in enumerate(FILTERS, start=ROWS.index(row)):
        assert_reaches(row, strategy, backend=backend, budget=BUDGETS[position % len(BUDGETS)])


@pytest.mark.parametrize("backend", ["gurobi", "scip"])
@pytest.mark.parametrize("row", rows(60, slow=lambda row: buses(row) > 30))
def test_lp_subproblems(row, backend):
    assert_reaches(row, "hybrid", backend=backend, subproblems="lp")


@pytest.mark.parametrize("row", rows(30, slow=lambda row: buses(row) > 14))
def test_the_extensive_form_on_scip(row):
    assert_reaches(row, method="extensive", backend="scip")


@pytest.mark.parametrize("row", rows(5))
def test_the_extensive_form_on_gurobi_as_far_as_its_bundled_licence_goes(row):
    assert_reaches(row, method="extensive")


@pytest.mark.parametrize("option", ["warm_start", "hand_back", "tight_switches"])
@pytest.mark.parametrize(
    "row", rows(60, slow=lambda row: is_heavy(row) or row["max_switches"] == "2")
)
def test_each_master_option(row, option):
    assert_reaches(row, "hybrid", **{option: True})


@pytest.mark.parametrize("age", [1, None])
@pytest.mark.parametrize("row", rows(60, slow=lambda row: buses(row) > 14))
def test_every_strategy_in_a_pool(row, age):
    for strategy in [*PAPER, "score"]:
        assert_reaches(row, strategy, backend="scip", cut_storage="pool", cut_age=age)


@pytest.mark.parametrize("row", rows(500))
def test_screening(row):
    assert_reaches(row, method="screen")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("backend", "storage"), [("gurobi", "constraints"), ("scip", "constraints"), ("scip", "pool")]
)
def test_hybrid_on_118_buses(backend, storage):
    (row,) = (r for r in ROWS if buses(r) == 118 and r["max_switches"] == "1")
    assert_reaches(row, "hybrid", backend=backend, cut_storage=storage)


@pytest.mark.parametrize("method", ["benders", "screen", "extensive"])
@pytest.mark.parametrize(
    ("case", "published"),
    [
        ("case5_pjm", "1.7480e+04"),
        ("case14_ieee", "2.0515e+03"),
        ("case30_ieee", "7.4728e+03"),
        ("case57_ieee", "3.4773e+04"),
        ("case118_ieee", "9.3101e+04"),
    ],
)
def test_pglibs_published_dc_opf_values(case, published, method):
    plain = {"scenarios": "none", "max_switches": 0, "dispatch_weight": 1, "overload_cost": 1e7}
    result = solve(f"pglib:{case}", parameters=plain, method=method, gap=1e-8, threads=1)
    assert (result.status, f"{result.objective:.4e}") == ("optimal", published)


@pytest.mark.parametrize("backend", ["gurobi", "scip"])
def test_steep_overload_prices_do_not_upset_the_master(backend):
    settings = {"overload_cost": 1e7, "threads": 1, "big_m": "global", "backend": backend}
    exact = solve("pglib:case30_as", method="screen", **settings)
    result = solve("pglib:case30_as", "random", **settings)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(exact.objective, rel=1e-4),
    )


@pytest.mark.parametrize("factor", [1e-12, 1e4])
@pytest.mark.parametrize("route", [{}, {"backend": "scip"}, {"method": "screen"}], ids=str)
def test_the_unit_of_cost_does_not_matter(route, factor):
    costs = {
        "overload_cost": 1e4 * factor,
        "dispatch_weight": 0.02 * factor,
        "switch_cost": 0.01 * factor,
    }
    result = solve("pglib:case39_epri", parameters=costs, threads=1, **route)
    assert (result.status, result.opened) == ("optimal", (6,))
    assert result.objective / factor == pytest.approx(11571.678196, rel=1e-4)
    assert result.trace[-1].incumbent / factor == pytest.approx(11571.678196, rel=0.1)


def test_gurobi_keeps_the_optimum_at_the_highest_overload_price():
    settings = {"overload_cost": 1e8, "threads": 1}
    benders, screen = (
        solve("pglib:case39_epri__api", method=m, **settings) for m in ("benders", "screen")
    )
    assert (benders.status, benders.objective) == (
        "optimal",
        pytest.approx(screen.objective, rel=1e-4),
    )


@pytest.mark.parametrize("case", ["case24_ieee_rts__api", "case73_ieee_rts__api"])
def test_scip_proves_infeasibility_from_a_cut_parallel_to_the_balance(case):
    for route in ({"backend": "scip"}, {"method": "screen"}):
        assert solve(f"pglib:{case}", max_switches=0, **route).status == "infeasible"
