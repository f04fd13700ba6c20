"""Accidents that must not cost a finished solve: a full disk, a copied or moved folder, and code
that never ends."""

import contextlib
import os
import shutil
import subprocess

import pytest

import cutsweep
from harness.folder.sweep_folder import SweepFolder
from tests.harness.launch.study import OTHER
from tests.slurm.fixtures import on_slurm
from tests.slurm.loopback import wait_until

on_plain = on_slurm(kinds=["plain"])


@pytest.fixture
def fill_the_disk(study):
    """Put the sweep folder on a small file system. The function fills it with a ballast file."""
    disk = study.home / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", disk]
    if os.geteuid() or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("it needs the right to mount a tmpfs")
    study.out = disk / "out"

    def fill():
        with contextlib.suppress(OSError):
            (disk / "ballast").write_bytes(bytes(2**22))
        return disk / "ballast"

    yield fill
    subprocess.run(["umount", "--lazy", disk], check=True)


@on_plain
def test_a_finished_solve_waits_for_disk_space(fill_the_disk, cluster, study):
    study.set("closed")
    study.write([OTHER], seeds=2, runs_per_task=2)
    study.type("submit")
    study.held(0)
    ballast = fill_the_disk()
    study.set("closed", False)
    (log,) = study.out.glob("logs/*/0/0.log")
    wait_until(lambda: "for disk space" in log.read_text(), "a write that fails")
    ballast.unlink()
    cluster.wait_until_idle()
    assert study.finished(2).attempt.tolist() == [1, 1]
    assert len(list(study.out.glob("traces/*"))) == 2


@on_plain
@pytest.mark.parametrize("pack", [1, 2])
def test_a_solve_that_finds_no_space_did_not_fail_to_start(fill_the_disk, cluster, study, pack):
    """The disk is full before the job starts. A wall time of one minute leaves no time to wait."""
    study.write([OTHER], seeds=2, runs_per_task=pack, wall_minutes=1, sbatch={"hold": True})
    study.type("submit")
    ballast = fill_the_disk()
    cluster.call("scontrol", "release", study.batches()[0].job_id)
    cluster.wait_until_idle()
    assert len(list(study.gate.glob("*.pid"))) == 2
    assert (study.counts(), list(study.failures())) == ({"failed": 2}, ["lost"])
    ballast.unlink()


@pytest.mark.slow
def test_a_copy_that_is_copied_back_overwrites_no_record(study):
    study.write([OTHER])
    study.hide_slurm()
    study.type("submit", code=2)
    copy = shutil.copytree(study.out, study.home / "copy")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", os.defpath)
        for folder in (study.out, copy):
            cutsweep.resume(folder, local=True)
    first = cutsweep.collect(study.out).results.started_at[0]
    shutil.copytree(copy, study.out, dirs_exist_ok=True)
    (records,) = SweepFolder.open(study.out).store.scan().values()
    assert [(each.attempt, each.status) for each in records] == [(1, "optimal")] * 2
    assert cutsweep.collect(study.out).results.started_at.tolist() == [first]
    assert study.counts() == {"done": 1}


@on_plain
def test_a_record_follows_a_folder_that_is_moved(cluster, study):
    study.set("closed")
    study.write([OTHER], seeds=2, runs_per_task=2)
    study.type("submit")
    study.held(0)
    moved = study.out.rename(study.home / "moved")
    study.set("closed", False)
    cluster.wait_until_idle()
    assert cutsweep.collect(moved).results.status.tolist() == ["optimal"]
    assert not study.out.exists()
    (task_log,) = moved.glob("logs/*/0.log")
    assert "the sweep folder was moved" in task_log.read_text()


LINGERING = """
import threading
from concurrent.futures import ProcessPoolExecutor

kept = []

def executor(pool, k, context):
    kept.extend([] if kept else [ProcessPoolExecutor(1)])
    return [kept[0].submit(abs, 0).result()]

def thread(pool, k, context):
    threading.Thread(target=threading.Event().wait).start()
    return [0]
"""


@pytest.mark.slow
def test_a_worker_ends_although_its_filter_left_an_executor_or_a_thread(study):
    (study.home / "mine.py").write_text(LINGERING)
    study.write(["mine:executor", "mine:thread"], parameters="budget = 1\ntime_limit = 43200")
    assert study.start("run").wait(timeout=120) == 0
    study.finished(2)
    for log in study.out.glob("logs/*/*.log"):
        assert log.read_text().endswith("status 0\n")
