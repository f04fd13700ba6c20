"""What `auto` chooses for a two-stage problem, and how its try gives way to Benders."""

import signal
import time
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from solver import FirstStage, Parameters, solve
from solver.backends import highs_mip
from solver.backends.highs_mip import Try
from solver.stochastic import auto
from solver.stochastic.validation import standard_form
from tests.solver.stochastic import textbook
from tests.solver.stochastic.modelling import Spelling, truth
from tests.solver.stochastic.test_time_limits import transport

BENDERS = {"method": "benders", "backend": "scip"}
TREE = BENDERS | {"cut_storage": "pool", "hand_back": True}


def model(family, size, n_scenarios):
    data = textbook.Data(np.random.default_rng(1), size)
    return textbook.built(family, data, np.full(n_scenarios, 1 / n_scenarios))


@pytest.mark.parametrize(
    ("n_scenarios", "integers", "upper", "seconds", "wanted"),
    [
        (3, 0, 60, np.inf, {"method": "extensive", "backend": "scip"}),
        (16, 0, 60, 1.0, BENDERS | {"stabilise": True, "batch": 0.5}),
        (24, 0, 60, None, BENDERS | {"stabilise": True, "batch": 1 / 3}),
        (6, 0, 60, 60.0, BENDERS | {"stabilise": True}),
        (16, 1, 1, 10.0, TREE | {"stabilise": True, "batch": 0.5}),
        (16, 17, 1, 10.0, TREE | {"stabilise": True, "batch": 0.5, "cut_groups": 8}),
        (16, 1, 60, 10.0, BENDERS | {"hand_back": True, "stabilise": True, "batch": 0.5}),
        (80, 17, 1, None, TREE | {"stabilise": True, "batch": 0.1, "cut_groups": 8}),
    ],
)
def test_the_choice_follows_the_structure(n_scenarios, integers, upper, seconds, wanted):
    first = FirstStage([5] * 20, upper=upper, integer=np.arange(20) < integers)
    program = standard_form(replace(transport(n_scenarios), first_stage=first), Parameters())
    assert auto.automatic_parameters(program) == wanted
    assert getattr(auto._try_for(program), "seconds", None) == seconds


@pytest.mark.parametrize(
    ("n_scenarios", "big_m", "seconds"), [(10, 0, 0.25), (100, 0, None), (100, 1e6, 10.0)]
)
def test_a_small_tree_gets_a_long_try_only_with_a_big_m(n_scenarios, big_m, seconds):
    problem = model(textbook.lot_sizing, 6, n_scenarios).problem(Spelling(big_m=big_m))
    program = standard_form(problem, Parameters())
    assert "stabilise" not in auto.automatic_parameters(program)
    assert getattr(auto._try_for(program), "seconds", None) == seconds


def test_products_in_whole_units_are_left_to_highs():
    built = model(textbook.newsvendor_in_whole_units, 6, 30)
    result = solve(built.problem(Spelling()), method="auto", threads=1)
    assert (result.status, result.objective) == ("optimal", approx(truth(built)[1], rel=1e-4))
    assert result.auto_choice == "method=extensive backend=highs"
    assert result.solver_version.startswith("highs")


@pytest.mark.parametrize("family", [textbook.newsvendor_in_whole_units, textbook.unit_commitment])
def test_benders_takes_over_from_a_try_that_does_not_finish(family, monkeypatch):
    monkeypatch.setattr(auto, "_try_for", lambda program: Try(0.0))
    built = model(family, 6, 16)
    result = solve(built.problem(Spelling()), method="auto", threads=1)
    assert (result.status, result.objective) == ("optimal", approx(truth(built)[1], rel=1e-4))
    assert result.auto_choice.startswith("method=benders backend=scip")
    assert result.solver_version.startswith("scip")


def test_a_limit_after_the_try_keeps_its_solution_and_its_bound(monkeypatch):
    def stopped(*arguments):
        answer = honest(*arguments)
        return replace(answer, status="time_limit", bound=0.9 * answer.bound)

    def interrupt(row):
        raise KeyboardInterrupt

    honest, built = auto.by_highs, model(textbook.lot_sizing, 3, 4)
    monkeypatch.setattr(auto, "by_highs", stopped)
    monkeypatch.setattr(auto, "_try_for", lambda program: Try())
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(built.problem(Spelling()), method="auto", threads=1, on_iteration=interrupt)
    result, best = caught.value.result, truth(built)[1]
    assert (result.objective, result.bound) == approx((best, 0.9 * best), rel=1e-3)


@pytest.fixture
def held_at_a_solution(monkeypatch):
    """HiGHS waits at its first solution until it is told to stop."""

    def hold(self, event):
        honest(self, event)
        while not self._must_stop:
            time.sleep(0.01)

    honest = highs_mip._Watcher._on_solution
    monkeypatch.setattr(highs_mip._Watcher, "_on_solution", hold)
    return model(textbook.lot_sizing, 6, 3).problem(Spelling())


def test_ctrl_c_inside_highs_keeps_the_solution_that_it_has(held_at_a_solution):
    def press(progress):
        if progress.incumbent is not None:
            shown.append(progress.incumbent)
            signal.raise_signal(signal.SIGINT)

    shown = []
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(held_at_a_solution, method="auto", threads=1, on_progress=press)
    assert caught.value.result.status == "interrupted"
    assert caught.value.result.objective <= shown[0] + 1e-6


def test_what_a_listener_raises_is_passed_on(held_at_a_solution):
    with pytest.raises(ZeroDivisionError):
        solve(held_at_a_solution, method="auto", threads=1, on_progress=lambda _: 1 / 0)


def test_highs_stops_at_the_limit_on_memory(held_at_a_solution, monkeypatch):
    monkeypatch.setattr(highs_mip, "GB", -1e9)  # Any use of memory then exceeds the limit.
    assert solve(held_at_a_solution, method="auto", threads=1, memory_gb=4).status == "memory_limit"
