"""The user's own options for a MIP solver, and files that must not slip any in."""

import pytest

from solver import InputError, Parameters, solve
from solver.api import check
from solver.backends.gurobi_licence import licensed_environment

CASE, OPTIMUM = "pglib:case39_epri", 11571.678


@pytest.mark.parametrize(
    ("backend", "options", "message"),
    [
        ("gurobi", {"MIPFocs": 1}, "Did you mean 'MIPFocus'"),
        ("gurobi", {"limits/nodes": 1}, "not an option of Gurobi"),
        ("gurobi", {"Cut*": 1}, "not an option of Gurobi"),
        ("gurobi", {"mipfocus": 9}, "maximum is 3"),
        ("gurobi", {"MIPFocus": 1.5}, "a whole number"),
        ("gurobi", {"lazyconstraints": 0}, "exact answers depend on it"),
        ("gurobi", {"MIPGap": 0.3}, "use gap instead"),
        ("scip", {"limits/nodes": -7}, "is not valid"),
        ("scip", {"conflict/enable": 0}, "true or false"),
        ("scip", {"misc/allowweakdualreds": True}, "exact answers depend on it"),
        ("scip", {"numerics/feastol": 0.1}, "exact answers depend on it"),
        ("scip", {"limits/time": 5}, "use time_limit instead"),
    ],
)
def test_a_bad_option_is_refused_before_a_solve(backend, options, message):
    with pytest.raises(InputError, match=message):
        check(CASE, Parameters(backend=backend, solver_options=options))


@pytest.mark.parametrize("name", ["WLSSecret", "csapisecret", "TokenServer", "ServerPassword"])
def test_a_licence_setting_is_refused_and_not_repeated(name):
    with pytest.raises(InputError, match="licence setting") as refusal:
        Parameters.parse({"solver_options": {name: "hunter2"}})
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("backend", "options"),
    [
        ("gurobi", {"NodeLimit": 2}),
        ("gurobi", {"WorkLimit": 0.001}),
        ("gurobi", {"MIPGapAbs": 15000}),
        ("scip", {"limits/nodes": 3}),
        ("scip", {"limits/absgap": 15000}),
    ],
)
def test_a_stop_at_the_users_own_limit_is_a_result_and_not_optimal(backend, options):
    result = solve(CASE, backend=backend, solver_options=options, threads=1)
    assert result.status == "work_limit"
    assert (result.bound or 0) <= OPTIMUM <= (result.objective or OPTIMUM) + 1e-3


@pytest.mark.parametrize("backend", ["gurobi", "scip"])
def test_a_stray_settings_file_changes_nothing(backend, tmp_path, monkeypatch, capfd):
    def path():
        result = solve(CASE, backend=backend, threads=1)
        return result.status, result.objective, result.iterations

    usual = path()
    monkeypatch.chdir(tmp_path)
    settings = "MIPGapAbs 5000\nMIPFocus 3\nThreadLimit 1\nServerPassword hunter2\n"
    (tmp_path / "gurobi.env").write_text(settings)
    (tmp_path / "scip.set").write_text("limits/absgap = 5000\n")
    assert path() == usual
    assert licensed_environment()[0].getParam("ThreadLimit") == 0
    assert "hunter2" not in "".join(capfd.readouterr())


@pytest.mark.parametrize(("backend", "word"), [("gurobi", "Explored"), ("scip", "SCIP Status")])
def test_the_log_goes_to_stderr_on_request(backend, word, capfd):
    for asked in (False, True):
        solve("pglib:case5_pjm", backend=backend, solver_log=asked)
        out, err = capfd.readouterr()
        assert (word in out, word in err) == (False, asked)
