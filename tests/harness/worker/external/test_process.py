"""Other solvers, as real processes."""

import json
import sys
import time
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest

import cutsweep
from harness.collect import collect
from harness.folder.merge import merge
from harness.folder.sweep_folder import SweepFolder
from harness.sweep.matrix import expand
from harness.sweep.sweepfile import read_sweep
from harness.worker import attempt as worker
from harness.worker import processes
from harness.worker.external import limits, process
from harness.worker.progress import Publisher
from harness.worker.signals import RunInterruptedError
from solver.errors import InputError
from tests.harness.support import ONE_CORE, execute, write_case
from tests.places import ROOT

OPTIMAL = """echo '{"status": "optimal", "objective": 3}' > "$1"\n"""
COMMAND = ["sh", "solve.sh", "{result}", "{instance}"]


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "p.mps.gz").write_bytes(b"\x1f\x8b not for us")
    (tmp_path / "solve.sh").write_text(OPTIMAL)
    return tmp_path


def sweep(top=(), **solver):
    if "function" not in solver:
        solver = {"command": COMMAND, "files": "solve.sh"} | solver
    keys = {"instances": "*.gz", "strategies": "mine", "solvers": {"mine": solver}}
    return read_sweep(keys | dict(top))


def prepare(read):
    return SweepFolder.prepare(read, expand(read), "out")


@pytest.fixture
def solve(home):
    def solve(script="", mem_gb=16, parameters=(), **solver):
        (home / "solve.sh").write_text(script)
        folder = prepare(sweep({"parameters": dict(parameters)}, **solver))
        execute(folder, ONE_CORE.replace(mem_gb=mem_gb))
        return collect(folder.path).results.iloc[0]

    return solve


@pytest.fixture
def clock(home, monkeypatch):
    """The clock that times a solver stands still, but gains 7 s when it touches ~/later."""
    clock = SimpleNamespace(
        perf_counter=lambda: 100.0 + 7 * (home / "later").exists(), monotonic=time.monotonic
    )
    for module in (limits, process):
        monkeypatch.setattr(module, "time", clock)


def test_we_measure_it_and_keep_its_log_and_leave_null_what_it_does_not_say(solve, clock, capfd):
    result = '{"Status": "kOptimal", "objective": "3.5", "bound": -1e30, "time_s": 0.001}'
    row = solve(f"""echo out; echo err >&2; touch ~/later; echo '{result}' > "$1" """)
    assert (row.instance, row.config, row.method) == ("p", "mine", "external")
    assert (row.status, row.objective) == ("optimal", 3.5)
    assert (row.time_s, row.metric_time_s) == (7, 0.001)
    assert pd.isna([row.bound, row.iterations, row.backend]).all()
    assert "out\nerr\n" in capfd.readouterr().err


def test_its_limits_hold_on_a_file_that_is_of_no_family_of_ours():
    kept = {"time_limit": 5, "threads": 2, "tag": "new"}
    (run,) = expand(sweep({"parameters": kept | {"max_switches": 1, "budget": 3}}))
    assert run.values == kept


def test_arguments_stay_text(solve, home):
    odd = "a b; touch $HOME/x `touch $HOME/x` {seed} '\""
    words = ["{tag}", "--limit={time_limit}", "{{seed}}", '{"a": {}}', "{threads}", "{hand_back}"]
    script = f'{OPTIMAL}shift 2; printf "%s\\n" "$@" > ~/seen'
    solve(script, parameters={"tag": odd, "time_limit": 60}, command=[*COMMAND, *words])
    expected = [odd, "--limit=60", "{seed}", '{"a": {}}', "1", "false"]
    assert (home / "seen").read_text().splitlines() == expected
    assert not (home / "x").exists()


def test_patterns_take_the_last_match_and_statuses_can_be_named(solve):
    patterns = {"objective": r"best (\S+)", "status": r"ended: (\w+)", "nodes": r"(\d+) nodes"}
    script = r"printf 'best 9\r\n\377\nbest 7.5e0 after 12 nodes\r\nended: converged\n'"
    row = solve(script, patterns=patterns, statuses={"converged": "optimal"})
    assert (row.status, row.objective, row.nodes) == ("optimal", 7.5, 12)


def test_with_no_pattern_for_the_status_an_objective_counts_with_a_caution(solve):
    keys = {"command": ["sh", "solve.sh", "{instance}"], "patterns": {"objective": r"\d+"}}
    assert "counts as optimal" in sweep(**keys).remarks([])[0]
    assert solve("echo 7", **keys)[["status", "objective"]].tolist() == ["optimal", 7]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_result_reads_the_same_however_it_was_saved(solve, home, encoding):
    (home / "saved").write_text('{\r\n"status": " Optimal ",\r\n"objective": 3}\r\n', encoding)
    assert solve('cp ~/saved "$1"')[["status", "objective"]].tolist() == ["optimal", 3]


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("echo no licence; exit 3", "exit status 3: no licence"),
        (f"{OPTIMAL}exit 1", "exit status 1"),
        (f"{OPTIMAL}kill -SEGV $$", "by signal 11"),
        ("true", "it gave no status"),
        ('echo "{" > "$1"', "not JSON"),
        ('echo [1] > "$1"', "one JSON object"),
        (OPTIMAL.replace("optimal", "splendid"), "[solvers.mine.statuses]"),
        (OPTIMAL.replace("3", '"3,5"'), "objective = '3,5' is not valid"),
        (OPTIMAL.replace("3", "NaN"), "no finite number"),
        (OPTIMAL.replace("optimal", "failed"), "it ended as 'failed'"),
    ],
)
def test_a_crash_or_a_muddled_answer_is_an_error_with_its_reason(solve, script, words):
    row = solve(script)
    assert (row.status, row.cause) == ("error", "crash")
    assert words in row.message


def test_a_kill_from_outside_leaves_no_record(solve, home):
    with pytest.raises(RunInterruptedError, match="SIGKILL"):
        solve("kill -9 $$")
    assert not list(home.glob("out/records/*"))


def test_the_time_limit_ends_the_whole_tree_and_overrules_its_claim(solve, home, monkeypatch):
    monkeypatch.setattr(limits, "saving_s", lambda _: 0.05)
    monkeypatch.setattr(limits, "grace_s", lambda _: 0 if (home / "daemon").exists() else 99)
    daemon = "(setsid sleep 999 & echo $! > ~/pid); pwd > ~/scratch; touch ~/daemon"
    row = solve(f"trap '' TERM; {OPTIMAL}{daemon}; sleep 999", parameters={"time_limit": 0.01})
    assert (row.status, row.objective) == ("time_limit", 3)
    assert not psutil.pid_exists(int((home / "pid").read_text()))
    assert not (home / (home / "scratch").read_text().strip()).exists()


SAVES_ONCE_AWAITED = r"""
save() { echo '{"status": "time_limit", "objective": 7}' > "$1"; }
trap 'until [ -e ~/awaited ]; do sleep 0.01; done; save "$1"; exit' TERM
touch ~/ready; kill -STOP $$
"""


def test_a_solver_may_save_after_sigterm_even_if_its_wrapper_dies(solve, home, monkeypatch):
    monkeypatch.setattr(limits, "grace_s", lambda _: 0 if (home / "ready").exists() else 99)
    monkeypatch.setattr(limits, "saving_s", lambda _: 99)
    waiting = SimpleNamespace(**vars(time) | {"sleep": lambda _: (home / "awaited").touch()})
    monkeypatch.setattr(processes, "time", waiting)
    (home / "inner.sh").write_text(SAVES_ONCE_AWAITED)
    row = solve('sh ~/inner.sh "$1"; true', parameters={"time_limit": 0.01})
    assert (row.status, row.objective) == ("time_limit", 7)


def test_a_script_that_cleans_up_with_kill_0_keeps_its_answer(solve):
    row = solve(f"{OPTIMAL}kill 0")
    assert (row.status, row.objective, "SIGTERM" in row.notices[0]) == ("optimal", 3, True)


def test_a_status_in_the_output_does_not_outlast_sigterm(solve):
    with pytest.raises(RunInterruptedError, match="SIGTERM"):
        solve("echo root LP optimal; kill $$", patterns={"status": "optimal"})


def test_the_log_is_capped_but_the_patterns_see_everything(solve, capfd):
    chatter = f"yes {'x' * 999} | head -c 6000000"
    script = f"echo first; {chatter}; echo 12 nodes; {chatter}; echo last; {OPTIMAL}"
    row = solve(script, patterns={"nodes": r"^(\d+) nodes"})
    log = capfd.readouterr().err
    assert (row.nodes, len(log) < 5.01 * 2**20) == (12, True)
    assert all(words in log for words in ("first\n", "last\n", "6,757,140 bytes"))


def test_its_own_metrics_are_kept(solve):
    own = f'"LP_iterations": 1234, "phase": "b", "bounds": "Infinity", "huge": "{"x" * 70000}"'
    script = f"echo restarts: 5; {OPTIMAL.replace('3', f'3, {own}')}"
    row = solve(script, patterns={"metric_restarts": r"restarts: (\d+)"})
    metrics = {"lp_iterations": 1234, "restarts": 5, "phase": "b", "bounds": None}
    assert json.loads(row.metrics) == metrics
    assert row.filter(like="metric_").tolist() == [1234, 5]
    assert "Did you mean 'bound'?" in row.notices[0]
    assert "left out: 'huge'" in row.notices[1]


@pytest.mark.parametrize("ending", [OPTIMAL, "exit 1"])
def test_declared_files_are_kept_and_go_with_a_merged_record(solve, home, ending):
    files = "mkdir a; echo plan > a/p.sol; touch other; truncate -s 101M big.sol"
    row = solve(f"{files}; {ending}", outputs=["**/*.sol", "absent"])
    (name,) = row.outputs
    if row.status == "optimal":
        assert "no output file 'absent'" in row.notices[0]
        assert "left out: 'big.sol'" in row.notices[1]
    read = sweep()
    merge(SweepFolder.prepare(read, expand(read), "second").path, [home / "out"])
    assert (home / "out" / name).read_text() == (home / "second" / name).read_text() == "plan\n"


def test_its_progress_is_published_and_outlives_a_kill(solve, home, monkeypatch):
    monkeypatch.setattr(Publisher, "is_due", lambda _: True)
    wait = "until grep -q 'bound\":2' ~/out/partial/*; do sleep 0.01; done"
    script = f"""echo '{{"objective": 3, "solution": [4]}}' > "$1"; echo bound 2; {wait}"""
    with pytest.raises(RunInterruptedError):
        solve(f"{script}; kill -9 $$", patterns={"bound": r"bound (\S+)"})
    (row,) = collect("out").partial.itertuples()
    assert (row.objective, row.bound, row.solution.tolist()) == (3, 2, [4])


def test_a_crash_after_a_kill_for_memory_is_out_of_memory(solve, home, monkeypatch):
    monkeypatch.setattr(processes, "oom_kills", lambda: (home / "killed").exists())
    assert solve("touch ~/killed; exit 1").cause == "out_of_memory"


def test_the_memory_limit_is_for_all_its_processes_together(solve):
    room_gb = (psutil.Process().memory_info().rss / 2**30 + 0.1) / 0.95
    hog = f"""{sys.executable} -Sc 'import time; x = b"x" * 40 * 2**20; time.sleep(999)'"""
    row = solve(f"({hog} &); {hog} & {hog}", mem_gb=room_gb)
    assert (row.status, row.peak_memory_mb > 90) == ("memory_limit", True)


FUNCTION = """
import numpy as np
def solve(path, seed, extra=1):
    if seed:
        raise KeyError("seed")
    size = np.int64(len(path.read_bytes()))
    return {"status": "optimal", "objective": size, "solution": np.ones(2)}
"""


def test_a_function_gets_the_parameters_that_it_names(home):
    (home / "theirs.py").write_text(FUNCTION)
    axes = {"seed": [0, 1], "budget": [1, 2]}
    folder = prepare(sweep({"parameters": axes}, function="theirs:solve"))
    (home / "theirs.py").unlink()
    for run in folder.runs:
        worker.execute(folder.path, run.run_id, 1, ONE_CORE)
    good, bad = collect(folder.path).results.itertuples()
    assert (good.objective, good.solution.tolist()) == (13, [1, 1])
    assert "KeyError: 'seed'" in bad.message


def test_the_id_follows_the_command_its_files_and_the_very_bytes_of_the_instance(home):
    def ids(**keys):
        read = sweep({"instances": "a.m", "strategies": ["mine", "hybrid"]}, **keys)
        theirs, ours = expand(read)
        assert theirs.instance_hash == ours.instance_hash
        return theirs.run_id, ours.run_id

    case = write_case(home / "a.m")
    seen = [ids(), ids(), ids(command=[*COMMAND, "-v"])]
    (home / "solve.sh").write_text("true")
    seen.append(ids())
    case.write_text(f"{case.read_text()}mpc.theirs = 1;\n")
    seen.append(ids())
    assert [len(set(column)) for column in zip(*seen, strict=True)] == [4, 1]


@pytest.mark.parametrize("copy", ["solvers/*/files/solve.sh", "instances/*/p.mps.gz"])
def test_a_changed_copy_does_not_run_under_the_old_id(copy):
    folder = prepare(sweep())
    next(folder.path.glob(copy)).write_text("changed")
    stored = execute(folder)
    assert "missing or changed" in stored.message


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"command": "sh solve.sh"}, "must be a list"),
        ({"function": "a:b", "command": COMMAND}, "either command or function"),
        ({"command": [*COMMAND, "{timelimit}"]}, "Did you mean 'time_limit'?"),
        ({"command": ["x", "{result}"]}, "no {instance}"),
        ({"command": ["x", "{instance}"]}, "or give it patterns"),
        ({"files": []}, 'Add "solve.sh" to files'),
        ({"files": "/etc/passwd"}, "not below the sweep file's folder"),
        ({"patterns": {"objectiv": "x"}}, "Did you mean 'objective'?"),
        ({"patterns": {"bound": "("}}, "no regular expression"),
        ({"outputs": ["../plan"]}, "in the solver's working folder"),
        ({"outputs": ["/tmp/plan"]}, "in the solver's working folder"),
        ({"statuses": {"done": "fine"}}, "statuses"),
        ({"top": {"strategies": ["mine", "hybrid"]}}, "p.mps.gz: a damaged gzip file"),
        ({"top": {"strategies": ["mein"]}}, "'mine'"),
        ({"top": {"solvers": {"hybrid": {"command": COMMAND}}}}, "not that of a strategy"),
    ],
)
def test_a_mistake_is_found_before_any_run(keys, words):
    with pytest.raises(InputError) as caught:
        sweep(**keys)
    assert words in str(caught.value)


def test_a_program_that_this_machine_lacks_is_refused():
    command = ["no-such-solver", "{instance}", "{result}"]
    keys = {"instances": "*.gz", "strategies": "x", "solvers": {"x": {"command": command}}}
    with pytest.raises(InputError, match="no program 'no-such-solver'"):
        cutsweep.run(keys, "out")


@pytest.mark.slow
def test_the_example_runs_highs_beside_our_methods_and_on_mps_files(home):
    results = cutsweep.run(ROOT / "examples/solvers/highs.toml", "out").results
    assert set(results.config) == {"default", "hybrid", "highs", "screen reference"}
    report = cutsweep.report("out")
    checks = report.checks.set_index("check")
    assert report.summary.solved.tolist() == [2, 2, 2]
    assert checks.level["reference"] == "passed"
    assert set(checks.level) <= {"passed", "note"}

    cutsweep.write_mps("pglib:case5_pjm", "case5.mps")
    (home / "with_highs.py").write_text((ROOT / "examples/solvers/with_highs.py").read_text())
    solvers = {
        "highs": {"function": "with_highs:solve"},
        "liar": {"command": COMMAND, "files": "solve.sh"},
    }
    keys = {"instances": "*.mps", "strategies": list(solvers), "solvers": solvers}
    alone = cutsweep.run(keys, "mps").results
    assert alone.objective[0] == pytest.approx(results.objective[0], rel=1e-4)
    assert "disagree on the optimum" in json.dumps(cutsweep.report("mps").checks.message.tolist())
