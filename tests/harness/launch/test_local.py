"""`run` and `resume --local`, with real workers."""

import os
import signal
from contextlib import suppress

import gurobipy
import pytest

from harness.folder.sweep_folder import SweepFolder
from harness.launch import policies
from harness.support import provenance
from harness.sweep.matrix import expand
from harness.sweep.sweepfile import read_sweep
from tests.harness.launch.processes import wait_until_gone
from tests.harness.launch.study import GATED, with_cores
from tests.harness.support import call


def test_run_ends_with_the_summary_and_later_does_only_what_is_missing(study):
    study.write(["default", GATED])
    output = study.type("run")
    assert "[2/2]" in output
    assert "solved" in output.lower()
    study.write(["default", GATED], seeds=2)
    study.type("run", "--jobs", 1)
    assert set(study.finished(4).threads) == {1}
    assert len(list(study.gate.glob("*.pid"))) == 2
    assert "solved" in study.type("run").lower()
    assert [len(batch.tasks) for batch in study.batches()] == [2, 2]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stop", "code"),
    [("ctrl-c", 130), ("kill -9", -9), ("cancel", 1)],
)
def test_a_stopped_run_leaves_no_orphans_and_continues(study, stop, code):
    study.set("closed")
    study.write([GATED], seeds=2)
    launcher = study.start("run", "--jobs", 1)
    workers = study.workers(1)
    workers.append(workers[0].parent())
    assert study.counts() == {"running": 1, "queued": 1}
    study.type("resume", "--local")
    assert len(study.batches()) == 1

    if stop == "cancel":
        study.type("cancel")
    else:
        os.killpg(launcher.pid, signal.SIGINT if stop == "ctrl-c" else signal.SIGKILL)
    assert "Traceback" not in launcher.communicate()[0]
    assert launcher.returncode == code
    wait_until_gone(workers)
    assert study.counts() == {"failed": 1, "unsubmitted": 1}
    assert list(study.failures()) == ["cancelled"]
    assert not list(study.out.glob("records/*"))
    format_counts, reason = study.type("status", code=1).splitlines()[:2]
    assert format_counts.endswith("2 runs: 1 unsubmitted, 1 cancelled")
    assert ("stopped by `cutsweep cancel`" in reason) == (stop == "cancel")

    study.set("closed", False)
    study.type("run")
    assert sorted(study.finished(2).attempt) == [1, 2]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("switch", "words"),
    [("raise", "[bold]the filter[/] broke"), ("abort", "signal 6 after: Fatal Python error")],
)
def test_a_crash_is_repeated_only_on_request(study, switch, words):
    study.set(switch)
    study.write([GATED])
    assert words in study.type("run", code=1)
    assert list(study.failures()) == ["crash"]
    study.set(switch, False)
    study.type("resume", "--local", code=1)
    assert study.attempts() == 1

    study.type("resume", "--local", "--all")
    study.finished(1)
    logs = study.type("logs", "case5_pjm")
    assert logs.index("Attempt 1") < logs.index("gate.py") < logs.index("Attempt 2")


def test_a_run_that_hangs_is_killed_at_its_wall_time(study, monkeypatch):
    monkeypatch.setattr(policies, "default_wall_minutes", lambda run: 0)
    study.set("closed")
    study.write([GATED])
    study.type("run", code=1)
    assert list(study.failures()) == ["wall time"]


@pytest.mark.slow
def test_jobs_times_threads_stay_within_the_cores(study, monkeypatch):
    with_cores(monkeypatch, 3)
    study.write(parameters="threads = [1, 2, 3]")
    study.type("run", "--jobs", 8)
    results = study.finished(3).set_index("threads").sort_values("started_at")
    assert sorted(results.index) == [1, 2, 3]
    starts = results.started_at.map(lambda time: time.timestamp())
    ends = {
        threads: next(study.out.glob(f"records/{run_id}.1-*")).stat().st_mtime
        for threads, run_id in results.run_id.items()
    }
    assert all(ends[other] < starts[3] or ends[3] < starts[other] for other in (1, 2))


@pytest.mark.slow
def test_changed_code_is_reported_before_the_launch_and_by_status(study, monkeypatch):
    study.write()
    study.type("run")
    monkeypatch.setattr(provenance, "code_revision", lambda: "edited")
    assert "code changed" not in study.type("status")
    study.write(seeds=2)
    sweep = read_sweep(study.file)
    SweepFolder.prepare(sweep, expand(sweep), study.out)
    assert "code changed" in study.type("status")
    output = study.type("run")
    assert output.index("code changed") < output.index("[1/1]")


def test_a_model_too_large_for_the_licence_is_refused_up_front(study):
    study.hide_slurm()
    study.write(top='instances = ["pglib:case30_ieee"]', parameters='method = "extensive"')
    with gurobipy.Env() as env, gurobipy.Model(env=env) as model, suppress(gurobipy.GurobiError):
        model.addVars(2001)
        model.optimize()
        pytest.skip("this machine has a full Gurobi licence")
    assert "scip" in study.type("run", code=2)
    assert "--no-licence-check" in study.type("submit", code=2)
    assert not study.out.exists()


def test_submit_without_slurm_names_the_way_on(study):
    study.hide_slurm()
    study.write()
    assert "resume --local" in study.type("submit", code=2)
    assert study.counts() == {"unsubmitted": 1}


def test_too_little_memory_per_job_names_fewer_jobs(study, monkeypatch):
    with_cores(monkeypatch, 8)
    monkeypatch.setattr(policies, "_memory_gb", lambda: 0.8)
    study.write(seeds=8)
    assert "fewer --jobs" in study.type("run", "--jobs", 8, code=2)


def test_more_threads_than_cores_are_refused(study):
    study.hide_slurm()
    study.write(parameters="threads = 1000")
    assert "threads = 1000, but this machine has" in study.type("run", code=2)
    assert "more than cpus = 1" in study.type("submit", code=2)


@pytest.mark.slow
def test_max_failures_stops_a_sweep_whose_runs_all_fail_and_resume_counts_afresh(study):
    study.set("raise")
    study.write([GATED], seeds=6, max_failures=2)
    assert "stopped by max_failures" in study.type("run", "--jobs", 1, code=1)
    assert study.counts() == {"failed": 2, "unsubmitted": 4}
    study.set("raise", False)
    study.type("resume", "--local", "--all")
    study.finished(6)
    # Each had a process of its own, and no random state from the one that they are forks of.
    draws = dict(line.split() for line in (study.gate / "draws").read_text().splitlines()[::-1])
    assert len(set(draws.values())) == len(draws) == 8


def test_status_and_logs_accept_the_sweep_file(study, capfd):
    study.write(top='name = "a/b"')
    code, _, error = call(capfd, "status", study.file)
    assert (code, "If you gave --out" in error) == (2, True)
    sweep = read_sweep(study.file)
    SweepFolder.prepare(sweep, expand(sweep))
    assert "1 unsubmitted" in call(capfd, "status", study.file)[1]
    assert "case5_pjm/hybrid" in call(capfd, "logs", study.file, "hybrid")[1]
