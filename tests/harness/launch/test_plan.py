from collections import Counter

import pytest

from harness.launch.plan import RetryOptions, plan
from harness.launch.policies import LocalPolicy
from harness.state.sweep_state import RunState
from harness.sweep.runs import Run
from slurm import failures
from slurm.resources import Resources
from tests.harness.state.batches import KILLED, OUT_OF_MEMORY, USUAL, due, enter
from tests.harness.support import prepare, write_case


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


@pytest.mark.parametrize(
    ("state", "cause", "temporary_failures", "options", "is_launched"),
    [
        ("unsubmitted", None, 0, {}, True),
        ("queued", None, 0, {"everything": True}, False),
        ("running", None, 0, {"everything": True}, False),
        ("done", None, 0, {"everything": True}, False),
        ("failed", failures.CANCELLED, 3, {}, True),
        ("failed", failures.NODE_FAILURE, 2, {}, True),
        ("failed", failures.NODE_FAILURE, 3, {}, False),
        ("failed", failures.NODE_FAILURE, 3, {"everything": True}, True),
        ("failed", failures.CRASH, 0, {}, False),
        ("failed", failures.CRASH, 0, {"mem_gb": 99}, False),
        ("failed", failures.CRASH, 0, {"everything": True}, True),
        ("failed", failures.OUT_OF_MEMORY, 0, {}, False),
        ("failed", failures.WALL_TIME, 0, {}, False),
    ],
)
def test_which_runs_are_launched(state, cause, temporary_failures, options, is_launched):
    run, failure = Run("id", "a", "hash", "hybrid", {}), cause and failures.Failure(cause, "")
    runs = [RunState(run, state, failure=failure, temporary_failures=temporary_failures)]
    planned = plan(runs, LocalPolicy(8, 1, USUAL), RetryOptions(**options), max_attempts=3)
    assert len(planned) == is_launched
