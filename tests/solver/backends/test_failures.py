"""Nothing that goes wrong during a solve may end as `optimal`."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from solver import Strategy, solve
from solver.benders.separator import Separator
from solver.networks import methods
from solver.networks.subproblems import cuts
from solver.support.stopwatch import Stopwatch

both = pytest.mark.parametrize("backend", ["gurobi", "scip"])


@both
@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt, SystemExit])
def test_an_exception_in_the_callback_reaches_the_caller(backend, error):
    calls = []

    def failing(pool, k, context):
        calls.append(k)
        if len(calls) == 3:
            raise error
        return np.arange(k)

    with pytest.raises(error):
        solve("pglib:case39_epri", Strategy.of(failing), backend=backend, threads=1)
    assert len(calls) == 3


@both
def test_a_filter_that_picks_nothing_still_converges(backend):
    result = solve("pglib:case5_pjm", Strategy.of(lambda *_: []), backend=backend)
    assert (result.status, result.objective) == ("optimal", pytest.approx(457.391919))


@both
@pytest.mark.parametrize(
    ("case", "complaint"), [("case30_ieee", "costs"), ("case14_ieee__api", "breaks hard limits")]
)
def test_a_candidate_that_slips_through_is_a_cut_error(backend, case, complaint, monkeypatch):
    monkeypatch.setattr(Separator, "separate", lambda *_: None)
    monkeypatch.setattr(Separator, "accepts", lambda *_: True)
    result = solve(f"pglib:{case}", backend=backend, max_switches=0)
    assert result.status == "cut_error"
    assert complaint in result.message


@both
def test_cuts_that_remove_the_optimum_are_a_cut_error(backend, monkeypatch):
    honest = cuts.CutMaker.rows

    def too_deep(*arguments):
        coefficients, rhs = honest(*arguments)
        return coefficients, rhs - 1e5 * (coefficients[:, -19:] != 0).any(axis=1)

    monkeypatch.setattr(cuts.CutMaker, "rows", too_deep)
    result = solve("pglib:case14_ieee", backend=backend, max_switches=0)
    assert result.status == "cut_error"
    assert "exceeds a plan's cost" in result.message


def test_a_missing_licence_names_the_way_out_and_screening_needs_none(tmp_path, monkeypatch):
    (tmp_path / "gurobi.lic").write_text("TYPE=NODE\nVERSION=1\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    script = (
        "import solver\n"
        "print(solver.solve('pglib:case5_pjm', method='screen').status)\n"
        "print(solver.solve('pglib:case5_pjm', backend='scip', warm_start=True).status)\n"
        "solver.solve('pglib:case5_pjm')\n"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["optimal", "optimal"]
    assert "LicenceUnavailableError" in done.stderr
    assert 'backend = "scip"' in done.stderr


@both
def test_the_mip_solver_stops_at_its_memory_limit(backend, monkeypatch):
    monkeypatch.setattr("solver.networks.family.require_gb", lambda *_: 0.0)
    result = solve("pglib:case118_ieee", "default", backend=backend, memory_gb=0.003, threads=1)
    assert result.status == "memory_limit"


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda model: replace(model, lower=np.r_[1, model.lower[1:]]), "exceeds a plan's cost"),
        (lambda model: replace(model, upper=np.minimum(model.upper, 0)), "claimed infeasibility"),
    ],
)
def test_the_cross_check_finds_the_plan_that_a_solver_lost(change, complaint, monkeypatch):
    honest = methods.extensive_model
    monkeypatch.setattr(methods, "extensive_model", lambda *a: change(honest(*a)))
    result = solve("pglib:case5_pjm", method="extensive", scenarios="none")
    assert result.status == "cut_error"
    assert complaint in result.message


@both
def test_ctrl_c_inside_the_mip_solver_is_an_interrupt(backend):
    script = (
        "import signal, solver\n"
        "press = lambda row: row.iteration == 20 and signal.raise_signal(signal.SIGINT)\n"
        f"solver.solve('pglib:case118_ieee', 'default', backend={backend!r}, on_iteration=press)\n"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stderr.splitlines()[-1] == "KeyboardInterrupt"


@both
def test_a_time_limit_inside_the_lp_subproblems_keeps_the_incumbent(backend, monkeypatch):
    def expire(row):
        if row.pool_size == 0:
            monkeypatch.setattr(Stopwatch, "remaining", 0.0)

    result = solve(
        "pglib:case39_epri", subproblems="lp", backend=backend, threads=1, on_iteration=expire
    )
    assert result.status == "time_limit"
    assert result.trace[-1].pool_size == 0
    assert result.bound <= 11571.68 <= result.objective + 0.01


@both
def test_no_iteration_begins_after_the_time_limit(backend, monkeypatch):
    def outlast_the_limit(row):
        if row.iteration == 3:
            monkeypatch.setattr(Stopwatch, "elapsed", 1e9)

    result = solve("pglib:case57_ieee", on_iteration=outlast_the_limit, backend=backend, threads=1)
    assert (result.status, result.iterations) == ("time_limit", 3)
