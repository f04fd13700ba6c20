import os
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from harness.folder.sweep_folder import SweepFolder
from harness.launch.arrays import task_command
from harness.state.ledger import Batch, Ledger, PlannedAttempt
from harness.worker import processes
from slurm import resources
from slurm.failures import diagnose
from slurm.resources import Resources
from solver.support import memory
from tests.harness.launch.study import OTHER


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


def test_cpus_are_split_by_physical_core(tmp_path, monkeypatch):
    for cpu in range(10):
        (topology := tmp_path / f"cpu{cpu}/topology").mkdir(parents=True)
        (topology / "thread_siblings_list").write_text(f"{cpu % 5},{cpu % 5 + 5}\n")
    monkeypatch.setattr(resources, "_CPUS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(10)), raising=False)
    assert processes.split_cpus(2) == [{0, 5, 1, 6}, {2, 7, 3, 8}]
    assert processes.split_cpus(6) == []
