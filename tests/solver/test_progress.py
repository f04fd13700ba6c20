"""Every method reports its bound and its best solution while it runs."""

import pytest
from pytest import approx

from solver import solve
from solver.answers import progress
from tests.solver.stochastic.test_python import NEWS

MIP_ROUTES = [
    {},
    {"backend": "scip", "cut_storage": "pool"},
    {"method": "extensive"},
    {"method": "extensive", "backend": "scip"},
]


def reports(instance, route, monkeypatch):
    monkeypatch.setattr(progress, "INTERVAL_S", 0)
    seen = []
    return solve(instance, threads=1, on_progress=seen.append, **route), seen


@pytest.mark.parametrize("route", [*MIP_ROUTES, {"method": "screen"}], ids=str)
def test_a_grid(route, monkeypatch):
    result, seen = reports("pglib:case5_pjm", route, monkeypatch)
    assert all(each.bound is None or each.bound <= result.objective + 1e-6 for each in seen)
    assert seen[-1].incumbent == approx(result.objective, rel=1e-3)
    assert sum(seen[-1].solution()["dispatch"]) == approx(10)


@pytest.mark.parametrize("route", MIP_ROUTES, ids=str)
def test_a_maximisation(route, monkeypatch):
    _, seen = reports(NEWS, route, monkeypatch)
    assert all(each.bound is None or each.bound >= 9 - 1e-6 for each in seen)
    assert (seen[-1].incumbent, seen[-1].solution()) == (approx(9), {"solution": approx((8, 1))})


@pytest.mark.parametrize("route", MIP_ROUTES, ids=str)
def test_what_the_listener_raises_reaches_the_caller(route):
    with pytest.raises(ZeroDivisionError):
        solve("pglib:case5_pjm", threads=1, on_progress=lambda _: 1 / 0, **route)
