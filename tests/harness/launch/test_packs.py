"""Packs and other solvers under the kills of a real SLURM: only the run in hand is ever lost."""

import psutil
import pytest

from tests.harness.launch.processes import has_ended, wait_until_gone
from tests.harness.launch.study import GATED, OTHER
from tests.slurm.fixtures import on_slurm
from tests.slurm.loopback import wait_until

on_plain = on_slurm(kinds=["plain"])


def submit_and_hold_the_second(study, strategy, pack):
    """Three runs, one after another. Return the worker of the second, and its task's id."""
    study.hold_after(1)
    study.write([strategy], seeds=3, runs_per_task=pack, max_parallel=1)
    study.type("submit")
    worker = study.held(1)
    wait_until(lambda: study.counts() == {"done": 1, "running": 1, "queued": 1}, "the states")
    return worker, f"{study.batches()[0].job_id}_{1 // pack}"


def finish(study, attempts):
    study.type("resume", "--wait")
    assert sorted(study.finished(3).attempt) == attempts
    daemons = [int(path.stem) for path in study.gate.glob("*.daemon")]
    alive = [each for each in psutil.process_iter() if each.pid in daemons]
    wait_until(lambda: all(map(has_ended, alive)), "the end of the other solver's daemons")


@on_plain
@pytest.mark.parametrize(("strategy", "pack"), [(GATED, 3), (OTHER, 1)])
def test_after_a_killed_worker_the_others_go_on(cluster, study, strategy, pack):
    worker, _ = submit_and_hold_the_second(study, strategy, pack)
    worker.kill()
    study.set("closed", False)
    cluster.wait_until_idle()
    assert study.counts() == {"done": 2, "failed": 1}
    assert "signal 9" in study.failures()["lost"][0]
    finish(study, [1, 1, 2])


def kill_the_task(cluster, worker, job):
    worker.parent().kill()


def cancel(cluster, worker, job):
    cluster.call("scancel", job)


def use_up_the_wall_time(cluster, worker, job):
    cluster.call("scontrol", "update", f"JobId={job}", "EndTime=now+1")


def fail_the_node(cluster, worker, job):
    cluster.fail_node(job)


@on_plain
@pytest.mark.parametrize(
    ("strategy", "fault", "cause"),
    [
        (GATED, kill_the_task, "lost"),
        (OTHER, kill_the_task, "lost"),
        (OTHER, cancel, "cancelled"),
        (OTHER, use_up_the_wall_time, "wall time"),
        (GATED, fail_the_node, "node failure"),
    ],
)
def test_a_task_that_ends_early_costs_one_run_an_attempt(cluster, study, strategy, fault, cause):
    worker, job = submit_and_hold_the_second(study, strategy, pack=3)
    fault(cluster, worker, job)
    cluster.wait_until_idle()
    wait_until_gone([worker])
    assert study.counts() == {"done": 1, "failed": 1, "unsubmitted": 1}
    assert list(study.failures()) == [cause]
    study.set("closed", False)
    study.type("resume", "--wall-minutes", 999)
    finish(study, [1, 1, 2])


@on_plain
def test_a_requeued_pack_goes_on_where_it_was(cluster, study):
    worker, job = submit_and_hold_the_second(study, OTHER, pack=3)
    cluster.call("scontrol", "requeue", job)
    wait_until_gone([worker])
    assert study.counts()["done"] == 1
    study.set("closed", False)
    cluster.hurry_requeued_job()
    finish(study, [1, 1, 1])
    assert (study.attempts(), len(list(study.gate.glob("*.pid")))) == (3, 4)
    assert list(study.status()["requeued"].values()) == [1]
    assert sorted(study.finished(3).requeues) == [0, 0, 1]


@on_plain
def test_only_the_run_in_hand_is_marked_as_suspended(cluster, study):
    worker, job = submit_and_hold_the_second(study, OTHER, pack=3)
    cluster.call("scontrol", "suspend", job)
    wait_until(lambda: worker.status() == "stopped", "the suspension")
    cluster.call("scontrol", "resume", job)
    wait_until(lambda: worker.status() != "stopped", "its end")
    study.set("closed", False)
    finish(study, [1, 1, 1])
    assert study.finished(3).suspended.sum() == 1


@on_plain
@pytest.mark.parametrize("strategy", [GATED, OTHER])
def test_one_runs_memory_does_not_take_the_others(cluster, study, strategy):
    study.set("greedy")
    study.write([strategy], seeds=3, runs_per_task=3, mem_gb=0.9)
    study.type("submit", "--wait", code=1)
    assert study.counts() == {"done": 2, "failed": 1}
    assert list(study.failures()) == ["out of memory"]
    study.type("resume", "--mem-gb", 2)
    assert [batch.pack for batch in study.batches()] == [3, 1]
    finish(study, [1, 1, 2])


@on_plain
def test_a_run_that_slurm_says_the_kernel_killed_gets_more_memory(cluster, study):
    """The loopback SLURM has no cgroups, so the test does the kernel's part and names the state."""
    worker, _ = submit_and_hold_the_second(study, OTHER, pack=3)
    study.wrap("squeue", '$REAL "$@" | sed s/COMPLETED/OUT_OF_MEMORY/')
    worker.kill()
    study.set("closed", False)
    cluster.wait_until_idle()
    assert study.failures() == {"out of memory": ["the task ended as OUT_OF_MEMORY"]}
    study.type("resume", "--mem-gb", 3, "--wait")
    assert sorted(study.finished(3).mem_gb) == [2, 2, 3]


@on_plain
def test_packs_fill_several_arrays_and_a_deliberate_cancel_is_shown_as_one(cluster, study):
    study.hold_after(0)
    study.write([OTHER], seeds=7, runs_per_task=3, max_array_size=2, max_parallel=1)
    assert "with 6 runs in 2 tasks" in study.type("submit")
    study.held(0)
    assert "Cancelled 7 runs" in study.type("cancel")
    output = study.type("status", code=1)
    assert "2 unsubmitted, 5 cancelled\nThe sweep was stopped by `cutsweep cancel`." in output
    assert "failed" not in output.replace(str(study.out), "")
    study.set("closed", False)
    study.type("resume", "--wait")
    study.finished(7)
    assert "recorded optimal" in study.type("logs", study.batches()[-1].tasks[0][0])


@on_plain
@pytest.mark.parametrize(
    ("slurm", "cause"),
    [({"setup": ["exit 5"]}, "failed to start"), ({"runs_per_task": 3}, "crash")],
)
def test_max_failures_stops_all_arrays(cluster, study, slurm, cause):
    study.set("abort")
    study.write([GATED], seeds=12, max_failures=2, max_parallel=1, max_array_size=3, **slurm)
    assert "stopped by max_failures" in study.type("submit", "--wait", code=1)
    cluster.wait_until_idle()
    study.wrap("squeue", "true")
    assert study.counts() == {"failed": 2, "unsubmitted": 10}
    assert list(study.failures()) == [cause]
