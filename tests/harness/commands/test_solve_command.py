import json
import re

import pytest

from harness.commands.display import as_json
from harness.folder import schema
from tests.harness.support import call, cutsweep, prepare, write_case
from tests.places import DATA
from tests.solver.mps import optimum_by_highs


def test_json_is_the_whole_record_and_alone_on_stdout(tmp_path):
    (tmp_path / "analysis.py").write_text("raise SystemExit('shadowed')")
    (tmp_path / "noisy.py").write_text(
        "import ctypes\nprint('from Python')\nctypes.CDLL(None).puts(b'from C')\n"
        "def pick(pool, k, context):\n    return [0]\n"
    )
    options = ["--strategy", "noisy:pick", "--set", "seed=3", "--json"]
    done = cutsweep("solve", "pglib:case5_pjm", *options, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    record = json.loads(done.stdout)
    assert set(record) == set(schema.RECORD.names)
    assert record["objective"] == pytest.approx(457.391919, rel=1e-4)
    assert "from C" in done.stderr
    (run,) = prepare(tmp_path, ["pglib:case5_pjm"], ["noisy:pick"], seed=3).runs
    assert record["run_id"] == run.run_id


def test_json_has_no_infinity():
    assert json.loads(as_json({"bound": -float("inf"), "gap": 0.5})) == {"bound": None, "gap": 0.5}


def test_set_reads_numbers_truth_values_and_text(tmp_path, capfd):
    settings = ["time-limit=1e2", "budget=3", "feasibility_first=False", 'scenarios = "none"']
    options = [f"--set={setting}" for setting in settings]
    record = json.loads(call(capfd, "solve", write_case(tmp_path / "a.m"), "--json", *options)[1])
    read = [record[name] for name in ("time_limit", "budget", "feasibility_first", "scenarios")]
    assert read == [100, "3", False, "none"]


def test_the_answer_names_the_opened_arc_and_can_be_drawn(tmp_path, capfd):
    code, out, _ = call(capfd, "solve", "pglib:case39_epri", "--draw", tmp_path / "grid.svg")
    assert code == 0
    assert "opened     6 (3 to 4)" in out
    assert "<svg" in (tmp_path / "grid.svg").read_text()


def test_a_proof_of_infeasibility_is_a_result(tmp_path, capfd):
    code, out, _ = call(capfd, "solve", write_case(tmp_path / "[red]x.m", demand=500))
    assert code == 0
    assert out.startswith("[red]x (3 nodes, 3 arcs), hybrid\n  status     infeasible")


def test_another_solver_finds_the_optimum_of_the_mps_file(tmp_path, capfd):
    assert call(capfd, "solve", write_case(tmp_path / "a.m"), "--mps", tmp_path / "a.mps")[0] == 0
    assert optimum_by_highs(tmp_path / "a.mps") == pytest.approx(10)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--set", "time_limit"], "KEY=VALUE"),
        (["--set", "timelimit=5"], "Did you mean 'time_limit'?"),
        (["--set", "gap=nan"], "gap = nan is not valid"),
        (["--set", "seed=1", "--set", "seed=2"], "seed is set twice"),
        (["--strategy", "hybird"], "Did you mean 'hybrid'?"),
        (["--strategy", "screen"], "--set method=screen"),
        (["--strategy", "Extensive"], "--set method=extensive"),
        (["--mps", "a.lp"], "the ending .mps"),
        (["--mps", "a.mps.gz"], "the ending .mps"),
        (["--draw", "grid.doc"], "not a kind of picture"),
        (["--mps", "nowhere/a.mps"], "Cannot write"),
        (["--mps", "a.mps", "--json"], "does not solve"),
    ],
)
def test_bad_input_exits_with_2_before_solving(tmp_path, capfd, monkeypatch, options, expected):
    monkeypatch.chdir(tmp_path)
    code, out, err = call(capfd, "solve", write_case(tmp_path / "a.m"), *options)
    assert (code, out) == (2, "")
    assert expected in err


def test_a_filters_exception_shows_its_own_frames_and_leaves_a_record(tmp_path):
    (tmp_path / "mine.py").write_text("def pick(pool, k, context):\n    return pool.oops[:k]\n")
    done = cutsweep("solve", "pglib:case5_pjm", "--strategy", "mine:pick", "--json", cwd=tmp_path)
    assert done.returncode == 1
    assert "the filter 'mine:pick' raised" in done.stderr
    assert done.stderr.count('File "') == done.stderr.count('mine.py", line 2') == 1
    record = json.loads(done.stdout)
    assert set(record) == set(schema.RECORD.names)
    assert (record["status"], record["cause"]) == ("error", "crash")
    assert record["message"].startswith("AttributeError")


def test_the_plan_shows_its_saving_its_parts_and_its_overloads(capfd):
    out = call(capfd, "solve", "pglib:case39_epri", "--set", "method=screen")[1]
    assert re.search(r"saved +319\.99\d* \(2\.69%\) of the 11891\.671", out)
    parts = re.search(r"cost +switches (.*), dispatch (.*), overloads (.*)", out).groups()
    assert sum(map(float, parts)) == pytest.approx(11571.68)
    assert re.search(r"overloads +\d+ \(\d+ to \d+\): [\d.]+ MW, .*% over, after losing row", out)


def test_a_conflict_is_drawn(tmp_path, capfd):
    call(capfd, "solve", DATA / "grids/why_outage.m", "--draw", tmp_path / "why.svg")
    picture = (tmp_path / "why.svg").read_text()
    assert "Outage in the conflict (1)" in picture and "Limit in the conflict (1)" in picture


def test_options_reach_the_solver_and_a_filter_of_the_users(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "few.py").write_text(
        "def pick(pool, k, context):\n    return range(context.options['n'])"
    )
    options = ["--set=filter_options.n=1", "--set=solver_options.NodeLimit=2", "--json"]
    code, out, _ = call(capfd, "solve", "pglib:case39_epri", "--strategy=few:pick", *options)
    record = json.loads(out)
    assert (code, record["status"], record["filter_options"]) == (0, "work_limit", '{"n": 1}')


def test_round_off_on_full_lines_is_not_shown_as_a_cost_of_overloads(capfd):
    out = call(capfd, "solve", "pglib:case57_ieee", "--set", "threads=1")[1]
    assert re.search(r", overloads 0\n *overloads +none", out)
