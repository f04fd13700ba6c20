"""Nothing that goes wrong during a solve may end as `optimal`."""

import subprocess
import sys

import numpy as np
import pytest

from solver import InputError, Strategy, solve
from solver.methods.benders import Separator
from solver.subproblems import cuts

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


def test_a_missing_scip_names_the_extra(monkeypatch):
    monkeypatch.delitem(sys.modules, "solver.backends.scip", raising=False)
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(InputError, match=r"\[scip\]"):
        solve("pglib:case5_pjm", backend="scip")


def test_gurobi_stops_at_its_memory_limit(monkeypatch):
    monkeypatch.setattr("solver.api.require_memory", lambda *_: 0.0)
    assert (
        solve("pglib:case118_ieee", "default", memory_gb=0.003, threads=1).status == "memory_limit"
    )
