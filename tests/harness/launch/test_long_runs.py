"""Watch running runs, keep the work of killed ones, and run several side by side."""

import os
import pty
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import cutsweep
from harness.worker import processes
from tests.harness.launch.processes import wait_until_gone
from tests.harness.launch.study import GATED, OTHER
from tests.slurm.fixtures import on_slurm
from tests.slurm.loopback import wait_until

on_plain = on_slurm(kinds=["plain"])


@pytest.fixture
def paced(study, monkeypatch):
    """Write a sweep of one run, which stops at the gate once it has published a solution."""
    shutil.copy(Path(__file__).with_name("paced.py"), study.home)
    monkeypatch.setenv("OUT", str(study.out))
    study.set("closed")
    top, parameters = 'instances = ["pglib:case30_ieee"]', 'budget = 1\nbackend = "scip"'
    return lambda **slurm: study.write(["paced:paced"], top=top, parameters=parameters, **slurm)


@on_plain
def test_a_run_is_watched_requeued_killed_and_repeated(cluster, study, paced):
    paced()
    study.type("submit")
    worker, job = study.held(0), f"{study.batches()[0].job_id}_0"
    (shown,) = study.status()["progress"]
    assert (shown["job"], shown["node"], shown["instance"]) == (job, "n1", "case30_ieee")
    assert all(shown[key] for key in ("elapsed_s", "reported_at_s"))
    assert shown["gap"] == pytest.approx(1 - shown["bound"] / shown["incumbent"])
    (line,) = [line for line in study.type("status").splitlines() if job in line]
    assert f"{shown['incumbent']:.8g}" in line

    cluster.call("scontrol", "requeue", job)
    wait_until_gone([worker])
    cluster.hurry_requeued_job()
    study.held(1)
    assert study.status()["requeued"] == {shown["run_id"]: 1}
    assert "Requeued by SLURM: 1 run, up to 1 time" in study.type("status")

    cluster.call("scontrol", "update", f"JobId={job}", "EndTime=now+1")
    cluster.wait_until_idle()
    assert list(study.failures()) == ["wall time"]
    assert (study.status()["failures_by_node"], study.status()["progress"]) == ({"n1": 1}, [])
    assert "the partial work of 1 run" in study.type("collect")
    killed = cutsweep.collect(study.out)
    assert (len(killed.results), len(killed.missing)) == (0, 1)
    assert killed.partial.status.tolist() == ["partial"] * 2
    assert killed.partial.objective[0] == shown["incumbent"]
    assert killed.partial_traces().groupby("started_at").iteration.min().tolist() == [1, 1]

    study.set("closed", False)
    study.type("resume", "--wall-minutes", 999, "--wait")
    (result,) = study.finished(1).itertuples()
    iterations = cutsweep.collect(study.out).traces().iteration.tolist()
    assert iterations == list(range(1, result.iterations + 1))
    for row in killed.partial.itertuples():
        assert row.bound <= result.objective * (1 + 1e-4) <= row.objective * (1 + 2e-4)
        assert row.dispatch.sum() == pytest.approx(result.dispatch.sum())


@on_plain
def test_a_packed_run_that_is_killed_for_memory_keeps_its_work(cluster, study, paced):
    paced(runs_per_task=2, mem_gb=0.9)
    study.hold_after(9)
    study.set("greedy")
    study.type("submit", "--wait", code=1)
    assert list(study.failures()) == ["out of memory"]
    (row,) = cutsweep.collect(study.out).partial.itertuples()
    assert (row.host, row.objective > row.bound, len(row.dispatch)) == ("n1", True, 6)


@pytest.mark.slow
def test_a_terminal_names_the_runs_in_hand(study, paced):
    paced()
    screen, terminal = pty.openpty()
    command = [sys.executable, "-P", "-m", "cutsweep", "run", study.file, "--out", study.out]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "200"}
    with subprocess.Popen(command, stdout=terminal, env=environment) as launcher:
        os.close(terminal)
        try:
            shown = b""
            while b"case30_ieee, paced:paced" not in shown or b", gap " not in shown:
                shown += os.read(screen, 4096)
            assert b"running for" in shown
            assert study.status()["progress"][0]["job"] is None
        finally:
            launcher.kill()
            os.close(screen)
    wait_until_gone(study.workers(1))


@on_plain
@pytest.mark.skipif(not processes.split_cpus(2), reason="it needs two cores")
def test_runs_side_by_side_have_their_own_cores_and_memory(cluster, study):
    study.set("closed")
    study.write([OTHER], seeds=3, runs_at_once=2, runs_per_task=3, mem_gb=0.6)
    study.type("submit")
    first, second = (set(worker.cpu_affinity()) for worker in study.workers(2))
    assert (len(first), first & second) == (len(second), set())
    wait_until(lambda: study.counts() == {"running": 2, "queued": 1}, "the states")
    assert len({entry["job"] for entry in study.status()["progress"]}) == 1

    study.set("greedy")  # One solver takes more than its share, but less than the task has.
    study.set("closed", False)
    cluster.wait_until_idle()
    assert (study.counts(), list(study.failures())) == ({"done": 2, "failed": 1}, ["out of memory"])
    results = cutsweep.collect(study.out).results
    given = results[["runs_at_once", "cores", "mem_gb"]].drop_duplicates()
    assert given.to_numpy().tolist() == [[2, 1, 0.6]]


@on_plain
def test_run_inside_a_job_shares_that_jobs_memory_and_cores(cluster, study):
    study.write([GATED], seeds=2)
    command = [sys.executable, "-P", "-m", "cutsweep", "run", study.file, "--out", study.out]
    job = ["srun", "--mem=1000", "--cpus-per-task=1", *command]
    done = subprocess.run(job, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    results = study.finished(2)
    assert (set(results.mem_gb), set(results.runs_at_once)) == ({0.98}, {1})
