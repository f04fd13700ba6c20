"""`resume --time-limit`"""

import os
import signal
from dataclasses import replace

import pytest

import cutsweep
from harness.collect import collect
from harness.folder.merge import merge
from harness.folder.sweep_folder import SweepFolder
from harness.launch.plan import RetryOptions, plan
from harness.launch.policies import SlurmPolicy
from harness.state.sweep_state import read_state
from harness.worker.record import begin_record, finish_record
from solver.result import Result
from tests.harness.launch.processes import wait_until_gone
from tests.harness.launch.study import GATED
from tests.harness.support import ONE_CORE, call, prepare
from tests.slurm.fixtures import on_slurm


def record(folder, run, status, attempt=1, limit=0.0, time_s=1.0):
    begun = begin_record(replace(run, longer_limit=limit), attempt, ONE_CORE)
    folder.store.write(finish_record(begun, Result(status, time_s=time_s)), [], (), limit)


def due(folder, seconds=None):
    folder = SweepFolder.open(folder.path)
    if seconds:
        folder.raise_time_limit(seconds)
    return plan(read_state(folder).runs, SlurmPolicy(folder.slurm), RetryOptions(), max_attempts=3)


@pytest.fixture
def folder(tmp_path):
    """Under 60 s, `default` has timed out and `hybrid` has not."""
    folder = prepare(tmp_path, strategies=["default", "hybrid"], time_limit=60)
    for run, status in zip(folder.runs, ("time_limit", "optimal"), strict=True):
        record(folder, run, status)
    return folder


def test_only_the_timed_out_run_is_due_and_the_report_has_one_limit_once_it_is_done(folder):
    (entry,) = due(folder, 6000)
    assert (entry.run_id, entry.attempt) == (folder.runs[0].run_id, 2)
    assert (entry.resources.longer_limit, entry.resources.wall_minutes) == (6000, 120)
    assert due(folder) == [entry]
    assert collect(folder.path).results.time_limit.tolist() == [60, 6000]

    record(folder, folder.runs[0], "optimal", 2, 6000, time_s=500.0)
    assert due(folder, 6000) == []
    results = collect(folder.path).results
    assert results[["config", "time_limit", "time_s"]].to_numpy().tolist() == [
        ["default", 6000, 500],
        ["hybrid", 6000, 1],
    ]


def test_a_limit_can_be_lowered_until_it_is_on_record_and_never_gives_a_second_chance(folder):
    assert due(folder, 60) == []
    assert [due(folder, s)[0].resources.longer_limit for s in (1e7, 100)] == [1e7, 100]
    record(folder, folder.runs[0], "time_limit", 2, 100)
    assert due(folder, 100) == due(folder, 80) == []
    assert collect(folder.path).results.time_limit.tolist() == [100, 100]
    assert [entry.attempt for entry in due(folder, 101)] == [3]


def test_runs_that_an_edit_adds_get_the_longer_limit_too(folder):
    due(folder, 100)
    edited = prepare(folder.path.parent, strategies=["hybrid", "score"], time_limit=60)
    assert [(run.config, run.value("time_limit")) for run in edited.runs] == [
        ("hybrid", 100),
        ("score", 100),
    ]
    assert "stays raised to 100" in edited.notices[0]


def test_of_limits_that_are_compared_only_the_longest_grows(tmp_path):
    folder = prepare(tmp_path, time_limit=[10, 60])
    folder.raise_time_limit(100)
    assert [run.config for run in folder.runs] == [f"hybrid time_limit={s}" for s in (10, 100)]


def test_a_merged_time_out_under_the_shorter_limit_does_not_win(folder, tmp_path):
    due(folder, 100)
    record(folder, folder.runs[0], "optimal", 2, 100, time_s=90.0)
    other = prepare(tmp_path / "other", strategies=["default"], time_limit=60)
    record(other, other.runs[0], "time_limit")
    for target, source in ((folder, other), (other, folder)):
        merge(target.path, [source.path])
        row = collect(target.path).results.iloc[0]
        assert (row.status, row.time_limit, due(target)) == ("optimal", 100, [])


def test_resume_says_why_it_launched_nothing(folder, capfd):
    def words(*options):
        return call(capfd, "resume", folder.path, "--local", *options)

    assert "2 runs done" in words()[1]
    assert "1 run reached the time limit. `resume --time-limit S`" in words()[1]
    assert "already had 60 s" in words("--time-limit", 30)[1]
    assert words("--time-limit", -1)[0] == 2


@pytest.mark.slow
def test_a_repeat_that_is_killed_loses_nothing_and_goes_on_under_the_longer_limit(study):
    study.write([GATED], parameters="time_limit = 1e-6")
    study.type("run")
    study.set("closed")
    launcher = study.start("resume", "--local", "--time-limit", 500)
    (worker,) = study.workers(1)
    processes = [worker, worker.parent()]
    os.killpg(launcher.pid, signal.SIGKILL)
    wait_until_gone(processes)
    assert collect(study.out).results.status.tolist() == ["time_limit"]
    assert study.counts() == {"failed": 1}

    study.set("closed", False)
    assert cutsweep.resume(study.out, local=True)["results"] == {"optimal": 1}
    assert study.finished(1)[["attempt", "time_limit"]].to_numpy().tolist() == [[3, 500]]
    assert len(list(study.out.glob("records/*"))) == 2


@on_slurm(kinds=["plain"])
def test_on_slurm_with_limits_and_resources_by_block(cluster, study):
    study.file.write_text("""
        strategies = ["default", "hybrid"]
        slurm = { cpus = 1, mem_gb = 2, runs_per_task = 2 }
        [[runs]]
        instances = "pglib:case5_pjm"
        parameters.time_limit = 1e-6
        [[runs]]
        instances = "pglib:case14_ieee"
        parameters.time_limit = 400
        slurm.mem_gb = 3
    """)
    assert "2 time_limit" in study.type("submit", "--wait")
    study.type("resume", "--time-limit", 500, "--wait")
    results = collect(study.out).results
    assert results[["attempt", "time_limit", "mem_gb"]].to_numpy().tolist() == (
        [[2, 500, 2]] * 2 + [[1, 500, 3]] * 2
    )
    report = cutsweep.report(study.out, shift=0)
    assert report.summary.set_index("config").solved.to_dict() == {"default": 2, "hybrid": 2}
    assert set(report.checks.level) <= {"passed", "note"}
