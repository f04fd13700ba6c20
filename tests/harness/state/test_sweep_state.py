"""State, plan and status of folders whose ledger, logs and records are written by the test."""

import pytest

from harness.launch import task
from harness.state.ledger import Ledger, PlannedAttempt
from harness.state.sweep_state import read_state
from slurm import queue, site
from slurm.logs import EXITED
from tests.harness.state.batches import USUAL, due, enter
from tests.harness.support import prepare, store_record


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


def test_the_number_of_scheduler_calls_does_not_grow_with_the_sweep(tmp_path, monkeypatch):
    folder = prepare(tmp_path, seed=list(range(20)))
    for job_id, entry in enumerate(due(folder)):
        Ledger(folder.path).confirm(enter(folder, [entry], place="slurm"), str(job_id))
    calls = []
    for module in (queue, site):
        monkeypatch.setattr(module, "call", lambda program, *_, **__: calls.append(program) or "")
    assert read_state(folder).counts()["failed"] == 20
    assert calls == ["scontrol", "squeue", "sacct"]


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
