"""State, plan and status of folders whose ledger, logs and records are written by the test."""

import os
import subprocess
import sys
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest

from harness.launch import task
from harness.launch.fairness import fairness_warnings
from harness.launch.plan import RetryOptions, plan
from harness.launch.policies import LocalPolicy
from harness.state import heartbeat
from harness.state.ledger import Batch, ConcurrentUpdateError, Ledger, PlannedAttempt
from harness.state.status import as_dict
from harness.state.sweep_state import read_state
from slurm import queue, site
from slurm.logs import EXITED, STARTED
from slurm.resources import Resources
from tests.harness.launch.study import with_cores
from tests.harness.support import call, prepare, store_record, write_case

USUAL = Resources(cores=8, mem_gb=16, wall_minutes=208)
KILLED, OUT_OF_MEMORY = f"{EXITED} 137", f"oom-kill\n{EXITED} 137"


def enter(folder, entries, log=None, place="local"):
    ledger = Ledger(folder.path)
    batch = Batch.create(ledger.next_number(), place, "test", "", entries)
    ledger.add(batch)
    ledger.logs(batch).mkdir(parents=True)
    for index in range(len(entries) if log else 0):
        ledger.log(batch, index).write_text(log)
    return batch


def due(folder, offer=USUAL, **request):
    policy = LocalPolicy(cores=8, jobs=1, share=offer)
    return plan(read_state(folder).runs, policy, RetryOptions(**request), max_attempts=3)


@pytest.mark.parametrize(
    ("status", "cause", "expected", "retried"),
    [
        ("time_limit", None, None, False),
        ("infeasible", None, None, False),
        ("memory_limit", None, "out of memory", False),
        ("error", "licence_unavailable", "licence unavailable", True),
        ("error", "preempted", "pre-empted", True),
        ("error", "model_too_large", "model too large for the licence", False),
        ("error", "crash", "crash", False),
    ],
)
def test_a_record_is_a_result_or_names_its_cause(tmp_path, status, cause, expected, retried):
    folder = prepare(tmp_path)
    store_record(folder, folder.runs[0], status=status, cause=cause)
    (state,) = read_state(folder).runs
    assert (state.failure and state.failure.cause.name) == expected
    assert [entry.attempt for entry in due(folder)] == [2] * retried


def test_temporary_failures_are_capped_and_cancellations_do_not_count(tmp_path):
    folder = prepare(tmp_path)
    for log in ("stopped by Ctrl-C",) * 4 + (KILLED,) * 3:
        (entry,) = due(folder)
        enter(folder, [entry], log)
    assert due(folder) == []
    assert [entry.attempt for entry in due(folder, everything=True)] == [8]


def test_only_the_run_that_needs_more_gets_it_and_it_keeps_it(tmp_path):
    folder = prepare(tmp_path, seed=[0, 1])
    hungry, other = due(folder)
    enter(folder, [hungry], OUT_OF_MEMORY)
    enter(folder, [other], KILLED)
    assert [entry.run_id for entry in due(folder, mem_gb=16, wall_minutes=999)] == [other.run_id]

    raised = Resources(cores=8, mem_gb=32, wall_minutes=208, raised=True)
    entries = due(folder, mem_gb=32)
    assert [entry.resources for entry in entries] == [raised, USUAL]
    enter(folder, entries, KILLED)
    assert [entry.resources for entry in due(folder)] == [raised, USUAL]


def test_more_memory_in_the_sweep_file_is_a_raise_too(tmp_path):
    folder = prepare(tmp_path)
    enter(folder, due(folder), OUT_OF_MEMORY)
    (entry,) = due(folder, USUAL.model_copy(update={"mem_gb": 20}))
    assert entry.resources.raised


def test_instances_keep_their_order_and_no_strategy_always_goes_first(tmp_path):
    names = [write_case(tmp_path / f"c{i:02}.m", 10 + i).name for i in range(30)]
    folder = prepare(tmp_path, names, ["default", "hybrid"])
    order = [folder.run(entry.run_id) for entry in due(folder)]
    assert [run.instance for run in order] == [run.instance for run in folder.runs]
    assert min(Counter(run.strategy for run in order[::2]).values()) in range(6, 16)


def test_a_change_of_threads_is_cautioned_against_and_avoided_locally(tmp_path, monkeypatch):
    folder = prepare(tmp_path, seed=[0, 1])
    enter(folder, [PlannedAttempt(folder.runs[0].run_id, 1, USUAL)])
    store_record(folder, folder.runs[0])
    entries = due(folder, USUAL.model_copy(update={"cores": 2}))
    (caution,) = fairness_warnings(read_state(folder), entries)
    assert "threads = 8 and these get 2" in caution
    with_cores(monkeypatch, 16)
    policy = LocalPolicy.for_runs(folder.runs, 16, folder.path)
    assert (policy.jobs, policy.share.cores) == (2, 8)


@pytest.mark.parametrize(("jobs", "expected"), [(1, (1, 8)), (3, (3, 2)), (99, (8, 1))])
def test_jobs_divide_the_physical_cores(tmp_path, monkeypatch, jobs, expected):
    folder = prepare(tmp_path, seed=list(range(20)))
    with_cores(monkeypatch, 8, threads_per_core=2)
    policy = LocalPolicy.for_runs(folder.runs, jobs, folder.path)
    assert (policy.jobs, policy.share.cores) == expected


def test_time_left_counts_what_running_runs_have_spent(tmp_path):
    folder = prepare(tmp_path, seed=[0, 1, 2], time_limit=9000)
    store_record(folder, folder.runs[0], time_s=3000.0)
    ledger, batch = Ledger(folder.path), enter(folder, due(folder))
    started = datetime.now(UTC) - timedelta(seconds=1000)
    ledger.log(batch, 0).write_text(f"{STARTED} {started:%Y-%m-%dT%H:%M:%SZ}\n")
    with heartbeat.hold(ledger.heartbeat_file(batch)):
        status = as_dict(read_state(folder))
    left_s = status["time_left_s"], status["time_left_at_most_s"]
    assert left_s == pytest.approx((5000, 17000), abs=200)


def test_time_left_uses_the_limit_that_an_attempt_was_launched_with(tmp_path):
    folder = prepare(tmp_path, time_limit=1000)
    batch = enter(folder, due(folder), log="solving")
    folder.raise_time_limit(9000)
    with heartbeat.hold(Ledger(folder.path).heartbeat_file(batch)):
        assert as_dict(read_state(folder))["time_left_at_most_s"] == 1000
    batch = enter(folder, due(folder), log="solving")
    with heartbeat.hold(Ledger(folder.path).heartbeat_file(batch)):
        assert as_dict(read_state(folder))["time_left_at_most_s"] == 9000


def test_a_local_batch_on_another_host_lives_while_it_beats(tmp_path):
    path = tmp_path / "heartbeat"
    path.touch()
    assert heartbeat.is_alive(path, "elsewhere")
    os.utime(path, (0, 0))
    assert not heartbeat.is_alive(path, "elsewhere")


def test_the_number_of_scheduler_calls_does_not_grow_with_the_sweep(tmp_path, monkeypatch):
    folder = prepare(tmp_path, seed=list(range(20)))
    for job_id, entry in enumerate(due(folder)):
        Ledger(folder.path).confirm(enter(folder, [entry], place="slurm"), str(job_id))
    calls = []
    for module in (queue, site):
        monkeypatch.setattr(module, "call", lambda program, *_, **__: calls.append(program) or "")
    assert read_state(folder).counts()["failed"] == 20
    assert calls == ["scontrol", "squeue", "sacct"]


def test_a_number_goes_to_one_launcher_even_after_its_batch_is_aborted(tmp_path):
    folder = prepare(tmp_path)
    ledger, rival = Ledger(folder.path), Batch.create(1, "slurm", "test", "", due(folder))
    assert ledger.abort(enter(folder, due(folder), place="slurm"))
    with pytest.raises(ConcurrentUpdateError):
        ledger.add(rival)


def test_an_array_is_either_committed_or_aborted(tmp_path):
    folder = prepare(tmp_path)
    ledger, entries = Ledger(folder.path), due(folder)
    first, second = (enter(folder, entries, place="slurm") for _ in range(2))
    assert [ledger.commit(first), ledger.abort(first), ledger.commit(first)] == [True, False, True]
    assert [ledger.abort(second), ledger.confirm(second, "7")] == [True, False]
    assert ledger.batches() == [first]


def test_a_change_of_cluster_is_cautioned_against(tmp_path):
    folder = prepare(tmp_path, seed=[0, 1])
    batch = Batch.create(1, "slurm", "test", "", due(folder)[:1])
    Ledger(folder.path).add(batch.model_copy(update={"cluster": "me@smp"}))
    store_record(folder, folder.run(batch.tasks[0][0]))
    assert not list(fairness_warnings(read_state(folder), due(folder), "smp"))
    (caution,) = fairness_warnings(read_state(folder), due(folder), "htc")
    assert "the cluster smp and these go to htc" in caution


def test_a_damaged_ledger_entry_is_named_and_nothing_is_launched(tmp_path, capfd):
    folder = prepare(tmp_path)
    enter(folder, due(folder))
    (folder.path / "ledger" / "1.json").write_text('{"number": 1, "tok')
    code, _, error = call(capfd, "resume", folder.path, "--local")
    assert code == 2
    assert "1.json is damaged" in error


def test_status_and_logs_keep_a_logs_escape_codes_from_the_terminal(tmp_path, capfd):
    folder = prepare(tmp_path)
    enter(folder, due(folder), f"\x1b[2J[red]boom\n{EXITED} 1")
    for command in (["status", folder.path], ["logs", folder.path, "a"]):
        output = call(capfd, *command)[1]
        assert "[red]boom" in output
        assert "\x1b" not in output


@pytest.mark.parametrize(("name", "words"), [("a/hybrid", "2 runs match"), ("zz", "No run")])
def test_logs_lists_the_choices_for_an_unclear_name(tmp_path, capfd, name, words):
    folder = prepare(tmp_path, seed=[0, 1])
    code, _, error = call(capfd, "logs", folder.path, name)
    assert code == 2
    assert words in error
    assert all(run.run_id in error for run in folder.runs)


def test_status_loads_no_heavy_library(tmp_path):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "harness",
        "status",
        prepare(tmp_path).path,
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "harness.state.sweep_state" in loaded
    assert not loaded & {"numpy", "pandas", "pyarrow", "gurobipy"}


@pytest.mark.parametrize("evidence", ["cause file", "log"])
def test_a_task_whose_run_was_retired_is_no_attempt(tmp_path, evidence):
    folder = prepare(tmp_path)
    (run,) = folder.runs
    batch = enter(folder, [PlannedAttempt(run.run_id, 1, USUAL)])
    prepare(tmp_path, time_limit=5)
    assert task.main(str(folder.path), batch.key, "0") == 0
    log = Ledger(folder.path).log(batch, 0)
    if evidence == "cause file":
        log.write_text(f"{EXITED} 0")
    else:  # As release 2 left it.
        log.with_suffix(".cause").unlink()
        log.write_text(f"cutsweep: nothing to do: the run has left the sweep file\n{EXITED} 0")
    assert not folder.store.scan()
    (state,) = read_state(prepare(tmp_path)).runs
    assert (state.state, state.temporary_failures, state.next_attempt) == ("unsubmitted", 0, 1)


def test_status_and_logs_call_a_configuration_by_its_name(tmp_path, capfd):
    table = '[configurations."mine, tuned"]\nparameters = { budget = 3 }'
    folder = prepare(tmp_path, strategies=["mine, tuned", "default"], top=table)
    enter(folder, due(folder), KILLED)
    assert "a, mine, tuned  (on " in call(capfd, "status", folder.path)[1]
    for name in ("a/mine, tuned", "mine, tuned"):
        assert call(capfd, "logs", folder.path, name)[1].startswith(folder.runs[0].run_id)
