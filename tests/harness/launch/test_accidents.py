"""Ordinary accidents around a live sweep: copies, moves, refusals, a full disk and odd jobs."""

import errno
import resource
import shutil
import subprocess
import sys

import pytest

from harness.folder.sweep_folder import SweepFolder
from harness.state import heartbeat, ledger
from harness.state.sweep_state import read_state
from slurm.logs import EXITED
from tests.harness.launch.processes import wait_until_gone
from tests.harness.launch.study import OTHER
from tests.harness.state.batches import due, enter
from tests.harness.support import prepare, store_record
from tests.slurm.fixtures import on_slurm
from tests.slurm.loopback import wait_until

on_plain = on_slurm(kinds=["plain"])
HOLD = {"hold": True}


def release_all(cluster):
    cluster.call("scontrol", "release", *cluster.queue())


def sweep_files(folder):
    return [(folder / name).read_bytes() for name in ("manifest.json", "runs.jsonl", "sweep.toml")]


def cancel_with_no_room(study):
    """Type `cancel` in a process to which the kernel refuses every write to a file."""
    done = subprocess.run(
        [sys.executable, "-B", "-m", "cutsweep", "cancel", study.out],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "cannot be noted" in done.stdout
    return done.stdout


@on_plain
def test_cancel_stops_jobs_and_the_final_job_when_nothing_can_be_written(cluster, study):
    study.write([OTHER], seeds=2, final_job=True, sbatch=HOLD)
    study.type("submit")
    assert "Cancelled 2 runs." in cancel_with_no_room(study)
    assert cluster.queue() == {}


@pytest.mark.slow
def test_cancel_stops_a_local_run_when_nothing_can_be_written(study):
    study.set("closed")
    study.write([OTHER], seeds=2)
    launcher = study.start("run", "--jobs", 1)
    workers = study.workers(1)
    assert "Cancelled 2 runs." in cancel_with_no_room(study)
    assert launcher.wait() == 1
    wait_until_gone(workers)


def test_a_cancellation_is_noted_in_reserved_space_on_a_full_disk(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    folder = prepare(tmp_path)
    enter(folder, due(folder))
    book = ledger.Ledger(folder.path)
    size = (folder.path / "ledger/cancelled").stat().st_size
    assert book.last_cancellation() == ""
    monkeypatch.setattr(ledger, "replace_file", full)
    book.record_cancellation()
    assert len(book.last_cancellation()) == size


@on_plain
def test_a_copy_leaves_the_originals_jobs_alone_and_launches_its_own(cluster, study):
    study.write([OTHER], seeds=2, final_job=True, sbatch=HOLD)
    study.type("submit")
    original, jobs = study.out, cluster.queue()
    study.out = shutil.copytree(original, study.home / "copy")
    output = study.type("cancel")
    assert f"{original}, has 2 runs queued or running" in output
    assert "Cancelled 0 runs." in output
    study.write([OTHER], seeds=2, mem_gb=3)
    study.type("submit", "--wait")
    assert set(study.finished(2).mem_gb) == {3}
    wait_until(lambda: cluster.queue() == jobs, "only the original's jobs")
    study.out = original
    assert study.counts() == {"queued": 2}


def test_a_copy_leaves_the_runs_of_a_local_launch_to_the_original(tmp_path):
    folder = prepare(tmp_path, seed=[0, 1, 2])
    book, batch = ledger.Ledger(folder.path), enter(folder, due(folder), log="solving")
    book.log(batch, 0).write_text(f"{EXITED} 1")
    with heartbeat.hold(book.heartbeat_file(batch)):
        copy = SweepFolder.open(shutil.copytree(folder.path, tmp_path / "copy"))
        state = read_state(copy)
        assert (state.counts()["failed"], state.counts()["unsubmitted"]) == (1, 2)
        assert f"{folder.path}, has 2 runs queued or running" in state.notices[0]
        book.log(batch, 1).write_text(f"{EXITED} 0")
        assert "has 1 run queued or running" in read_state(copy).notices[0]
    assert read_state(copy).notices == []
    later = SweepFolder.open(shutil.copytree(folder.path, tmp_path / "later"))
    assert sum(each.is_cancelled for each in read_state(later).runs) == 1


@pytest.mark.slow
def test_cancel_stops_a_local_run_in_a_moved_folder(study):
    study.set("closed")
    study.write([OTHER])
    launcher = study.start("run")
    workers = study.workers(1)
    study.out = study.out.rename(study.home / "moved")
    assert study.type("cancel").strip() == "Cancelled 1 run."
    wait_until_gone(workers)
    assert launcher.wait() == 1


@pytest.mark.slow
def test_a_local_launch_whose_folder_is_moved_leaves_a_new_one_at_its_path_alone(study):
    study.set("closed")
    study.write([OTHER], seeds=2)
    launcher = study.start("run", "--jobs", 1)
    study.workers(1)
    old, study.out = study.out, study.out.rename(study.home / "moved")
    shutil.copytree(study.out, old, ignore=shutil.ignore_patterns("ledger", "logs", "partial"))
    study.set("closed", False)
    output = launcher.communicate()[0]
    assert not list(old.glob("records/*"))
    assert study.counts() == {"done": 1, "unsubmitted": 1}
    assert f"resume --local {study.out}" in output
    assert "(lost)" not in output


@on_plain
def test_a_copy_that_is_copied_back_overwrites_no_record_and_orphans_no_job(cluster, study):
    study.write([OTHER], seeds=3, sbatch=HOLD)
    study.type("submit")
    study.type("cancel")
    original, copy = study.out, shutil.copytree(study.out, study.home / "copy")
    jobs = []
    for study.out in (original, copy):
        study.type("resume")
        jobs.append(study.batches()[-1].job_id)
    cluster.call("scontrol", "release", f"{jobs[0]}_0", f"{jobs[1]}_0", f"{jobs[1]}_1")
    wait_until(lambda: len(cluster.queue()) == 3, "three records")
    records = {file: file.read_bytes() for file in original.glob("records/*")}

    shutil.copytree(copy, original, dirs_exist_ok=True)
    study.out = original
    assert {file: file.read_bytes() for file in records} == records
    assert len(list(original.glob("records/*"))) == 3
    assert study.counts() == {"done": 2, "queued": 1}
    cluster.call("scontrol", "release", f"{jobs[0]}_2")
    wait_until(lambda: study.counts() == {"done": 3}, "the original's last run")
    # The original's second task is still queued, although the copy has brought its result.
    assert f"{jobs[0]}_1" in cluster.queue()
    study.type("cancel")
    wait_until(lambda: list(cluster.queue()) == [f"{jobs[1]}_2"], "only the copy's job")


@on_plain
def test_the_queued_jobs_of_a_moved_folder_are_replaced(cluster, study):
    study.write([OTHER], sbatch=HOLD)
    study.type("submit")
    old = study.out
    study.out = old.rename(study.home / "moved")
    output = study.type("status", code=1)
    assert f"old path, {old}" in output
    assert "`submit`" not in output
    old.symlink_to(study.out)
    assert not study.status()["blocked"]
    old.unlink()
    assert "Replacing the queued jobs of 1 run." in study.type("resume")
    release_all(cluster)
    cluster.wait_until_idle()
    study.finished(1)
    assert not old.exists()


@on_plain
@pytest.mark.parametrize("refusal", ["by the test", "by sbatch itself"])
def test_a_refused_command_changes_nothing(cluster, study, refusal):
    settings = {"partition": "short", "wall_minutes": 5, "sbatch": HOLD}
    study.write([OTHER], seeds=2, parameters="time_limit = 10", **settings)
    study.type("submit")
    folder = SweepFolder.open(study.out)
    store_record(folder, folder.runs[0], status="time_limit")
    before = sweep_files(study.out), cluster.queue(), study.counts()
    if refusal == "by the test":
        assert "partition allows 5" in study.type("resume", "--time-limit", 9000, code=2)
        study.write(partition="mian")
    else:
        study.wrap("sbatch", '[ "$1" = --test-only ] && exec $REAL "$@"; echo no; exit 1')
        study.write(parameters="time_limit = 10", **settings)
    study.type("submit", code=2)
    assert (sweep_files(study.out), cluster.queue(), study.counts()) == before


def test_a_local_launch_that_is_refused_changes_nothing(tmp_path, study):
    folder = prepare(tmp_path, time_limit=10)
    ledger.Ledger(folder.path).confirm(enter(folder, due(folder), place="slurm"), "7")
    before, study.out = sweep_files(folder.path), folder.path
    study.hide_slurm()
    assert "--forget" in study.type("resume", "--local", "--time-limit", 99, code=1)
    assert sweep_files(folder.path) == before


@on_plain
def test_a_renamed_job_is_still_known(cluster, study):
    study.set("closed")
    study.write([OTHER], seeds=2, max_parallel=1)
    study.type("submit")
    study.workers(1)
    cluster.call("scontrol", "update", f"JobId={study.batches()[0].job_id}", "JobName=my|job")
    assert set(cluster.call("squeue", "-h", "-o%j").split()) == {"my|job"}
    assert study.counts() == {"running": 1, "queued": 1}
    study.type("resume")
    assert study.attempts() == 2
    assert "Cancelled 2 runs." in study.type("cancel")
    assert cluster.queue() == {}


@on_plain
def test_four_requeues_are_counted(cluster, study):
    def attempt():
        (only,) = read_state(SweepFolder.open(study.out)).active
        return only.phase, only.requeues, only.node

    study.write([OTHER], setup=['touch "$GATE/start$SLURM_RESTART_COUNT"; sleep 900'])
    study.type("submit")
    for starts in range(1, 5):
        wait_until(lambda n=starts: len(list(study.gate.glob("start*"))) == n, "a start")
        assert attempt() == ("running", starts - 1, "n1")
        cluster.call("scontrol", "requeue", f"{study.batches()[0].job_id}_0")
        if starts < 4:
            cluster.hurry_requeued_job()
    wait_until(lambda: attempt() == ("queued", 4, "n1"), "the fourth requeue")


@on_plain
def test_invalid_account_only_warns(cluster, study):
    study.write([OTHER], sbatch=HOLD)
    study.wrap("squeue", '$REAL "$@" | sed s/JobHeldUser/InvalidAccount/')
    assert "Caution: SLURM gives InvalidAccount" in study.type("submit")
    study.type("resume")
    assert list(cluster.queue()) == [f"{batch.job_id}_0" for batch in study.batches()]


@on_plain
@pytest.mark.parametrize(
    "reason", ["JobHoldMaxRequeue", "PartitionConfig", "PartitionNodeLimit", "ReservationInvalid"]
)
def test_a_hold_that_never_ends_stops_the_wait(cluster, study, reason):
    study.write([OTHER], final_job=True, sbatch=HOLD)
    # The reason appears only after the submission, which looks for the job by its name.
    script = (
        f'case "$*" in *--name*) exec $REAL "$@";; esac; $REAL "$@" | sed s/JobHeldUser/{reason}/'
    )
    study.wrap("squeue", script)
    output = study.type("submit", "--wait", code=1)
    assert "Stopped waiting: 1 run can never start." in output
    assert f"can never start: {reason}. " in output


@on_plain
def test_a_job_that_was_requeued_on_hold_stops_the_watch(cluster, study):
    study.write([OTHER], setup=['touch "$GATE/started"; sleep 900'])
    study.type("submit")
    wait_until((study.gate / "started").exists, "the start")
    cluster.call("scontrol", "requeuehold", f"{study.batches()[0].job_id}_0")
    assert "requeued and put on hold" in study.type("status", "--watch", code=1)
