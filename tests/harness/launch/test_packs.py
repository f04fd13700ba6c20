"""Packs and other solvers under the kills of a real SLURM: only the run in hand is ever lost."""

import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from harness.folder.sweep_folder import SweepFolder
from harness.launch.arrays import ArrayBuilder, task_command
from harness.launch.policies import SlurmPolicy
from harness.state.ledger import Batch, Ledger, PlannedAttempt
from harness.worker import processes
from slurm.failures import diagnose
from slurm.resources import Resources
from slurm.settings import SlurmSettings
from solver.support import memory
from tests.harness.launch.processes import has_ended, wait_until_gone
from tests.harness.launch.study import GATED, OTHER
from tests.harness.support import plan_for_slurm, prepare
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


def test_growth_is_noticed_at_once_after_a_slow_measurement_of_shared_memory(monkeypatch):
    now = SimpleNamespace(wall_s=0.0, cpu_s=0.0, own_gb=0.9, slow_measurements=0)

    def sum_gb(pids, measure):
        is_slow = measure is psutil.Process.memory_full_info
        now.slow_measurements += is_slow
        now.cpu_s += 0.05 if is_slow else 0.0005
        return now.own_gb if is_slow else now.own_gb + 0.5

    clock = SimpleNamespace(monotonic=lambda: now.wall_s, thread_time=lambda: now.cpu_s)
    monkeypatch.setattr(processes, "time", clock)
    monkeypatch.setattr(processes, "_sum_gb", sum_gb)
    sampler = processes.MemorySampler(lambda: [1, 2], limit_gb=1)
    for tick in range(10):
        now.wall_s = tick / 10
        assert sampler.sample() == pytest.approx(0.9)
    assert now.slow_measurements == 1
    now.wall_s, now.own_gb = 1.0, 1.01
    assert sampler.sample() == pytest.approx(1.01)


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


def add_a_pack_of_two(study, wall_minutes):
    """Put it in the ledger, for the test to start without SLURM. Return the batch and its logs."""
    study.set("closed")
    study.write([OTHER], seeds=2)
    study.hide_slurm()
    study.type("submit", code=2)
    ledger, given = (
        Ledger(study.out),
        Resources(cores=1, mem_gb=2, wall_minutes=wall_minutes, pack=2),
    )
    entries = [PlannedAttempt(run.run_id, 1, given) for run in SweepFolder.open(study.out).runs]
    ledger.add(batch := Batch.create(1, "slurm", "test", "", entries))
    return batch, [ledger.log(batch, index) for index in (0, 1)]


@pytest.mark.slow
def test_a_run_that_hangs_is_killed_and_the_next_one_starts(study):
    batch, logs = add_a_pack_of_two(study, wall_minutes=0)
    subprocess.run([*task_command(study.out, batch), "0"], check=True, env={"GATE": study.gate})
    assert [diagnose("", log).cause.name for log in logs] == ["wall time"] * 2


def join_cgroups(folder, membership):
    """Make `folder` a process's folder under /proc, and the mount point of its cgroups."""
    (folder / "cgroup").write_text(membership)
    (folder / "mountinfo").write_text(
        f"2 1 0:8 / {folder}/memory rw - cgroup cgroup rw,memory\n"
        f"3 1 0:9 / {folder} rw - cgroup2 cgroup2 rw\n"
    )


WITH_OTHER_CGROUPS = """
import pathlib, sys
from harness.worker import slurm_task
from solver.support import memory
memory._PROCESS = pathlib.Path(sys.argv[1])
slurm_task.main(*sys.argv[2:])
"""


@pytest.mark.slow
def test_the_cgroups_counter_tells_a_kill_for_memory_from_another(study, tmp_path):
    batch, logs = add_a_pack_of_two(study, wall_minutes=9)
    join_cgroups(tmp_path, "0::/")
    (tmp_path / "memory.events").write_text("oom_kill 4\n")
    command = [sys.executable, "-c", WITH_OTHER_CGROUPS, tmp_path, study.out, batch.key, "0"]
    with subprocess.Popen(command, env={"GATE": study.gate, "PATH": "/usr/bin:/bin"}):
        first = study.held(0)
        (tmp_path / "memory.events").write_text("oom_kill 5\n")
        first.kill()
        study.held(1).kill()
    assert [diagnose("", log).cause.name for log in logs] == ["out of memory", "lost"]


@pytest.mark.parametrize(
    ("own", "file", "kills"),
    [
        ("0::/job/step/task", "job/step/memory.events", 3),
        ("5:cpu:/\n4:memory:/job\n0::/", "memory/job/memory.oom_control", 3),
        ("0::/job", "other/memory.events", 0),
    ],
)
def test_kills_for_memory_are_counted_in_either_cgroup_version(
    tmp_path, monkeypatch, own, file, kills
):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("oom_kill_disable 0\noom 7\noom_kill 3\n")
    join_cgroups(tmp_path, own)
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    assert processes.oom_kills() == kills


@pytest.mark.parametrize(("slurm", "minutes"), [({}, 74), ({"wall_minutes": 2}, 110)])
def test_a_packs_wall_time_has_room_for_every_limit(tmp_path, slurm, minutes):
    folder = prepare(tmp_path, seed="1..120", time_limit=60)
    settings = SlurmSettings(runs_per_task=50, **slurm)
    entries = plan_for_slurm(settings, folder.runs)
    _, array = ArrayBuilder(Ledger(folder.path), "test", settings, None).build(1, entries)
    assert (array.size, array.resources.wall_minutes) == (3, minutes)


@pytest.mark.parametrize(
    ("limit", "slurm", "hinted"),
    [(10, {}, True), (3600, {}, False), (10, {"runs_per_task": 1}, False)],
)
def test_packing_is_suggested_where_the_limits_are_short(tmp_path, capsys, limit, slurm, hinted):
    SlurmPolicy(SlurmSettings(**slurm)).check(
        prepare(tmp_path, seed="1..200", time_limit=limit).runs
    )
    assert ("runs_per_task = 50" in capsys.readouterr().out) == hinted
