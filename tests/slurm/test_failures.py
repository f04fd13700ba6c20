import pytest

from slurm import failures
from slurm.failures import UNACCOUNTED, Failure, diagnose, has_exited, write_cause
from slurm.logs import EXITED, STARTED, WORKING

STOPPED = "slurmstepd: error: *** JOB 3 ON n1 CANCELLED AT 2026-01-02T03:04:05"
START = f"{STARTED} 2026-01-02T03:00:00Z\n{WORKING}1\n"
SURVIVED = "MemoryError\ncaught std::bad_alloc, trying a smaller model\n"


@pytest.fixture
def write(tmp_path):
    def write(text, cause=None, name="0.log"):
        (tmp_path / name).write_text(text)
        if cause:
            write_cause(tmp_path / name, Failure(cause, "seen at first hand"))
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("state", "log", "cause", "evidence"),
    [
        ("FAILED", f"3.0 exceeded memory limit (9)\n{STOPPED} ***", "out of memory", "(9)"),
        ("", f"Detected 1 oom_kill event in StepId=3.0\n{EXITED} 1", "out of memory", "oom_kill"),
        ("OUT_OF_MEMORY", "", "out of memory", "OUT_OF_MEMORY"),
        ("", f"{STOPPED} DUE TO TIME LIMIT ***\n{EXITED} 1", "wall time", "TIME LIMIT"),
        ("TIMEOUT", f"{STOPPED} ***", "wall time", "TIMEOUT"),
        ("", f"{STOPPED} DUE TO PREEMPTION ***", "pre-empted", "PREEMPTION"),
        ("", f"{STOPPED} DUE TO JOB REQUEUE ***", "pre-empted", "REQUEUE"),
        ("TIMEOUT", f"{SURVIVED}Detected 1 oom_kill event", "wall time", "TIMEOUT"),
        ("", f"{SURVIVED}{STOPPED} DUE TO TIME LIMIT ***", "wall time", "TIME LIMIT"),
        ("FAILED", f"{SURVIVED}{EXITED} 137", "lost", "signal 9"),
        ("FAILED", f"{SURVIVED}KeyError: 1\n{EXITED} 1", "crash", "KeyError"),
        ("FAILED", f"Traceback\nMemoryError\n{EXITED} 1", "out of memory", "MemoryError"),
        ("FAILED", f"what():  std::bad_alloc\n{EXITED} 134", "out of memory", "bad_alloc"),
        ("CANCELLED", f"3.0 exceeded memory limit\n{STOPPED} ***", "out of memory", "3.0"),
        ("CANCELLED", "No space left on device", "cancelled", "CANCELLED"),
        ("NODE_FAIL", "working", "node failure", "NODE_FAIL"),
        ("", f"{STOPPED} ***", "cancelled", "CANCELLED AT"),
        ("FAILED", f"KeyError: 'x'\nsrun: error: task 0\n{EXITED} 1", "crash", "1 after: KeyError"),
        ("FAILED", f"{EXITED} 139", "crash", "signal 11"),
        ("FAILED", f"{EXITED} 137", "lost", "signal 9"),
        ("FAILED", f"OSError: Disk quota exceeded\n{EXITED} 1", "lost", "quota"),
        ("COMPLETED", f"{EXITED} 0", "lost", "exit status 0"),
        ("", "", "lost", "run 1"),
        (UNACCOUNTED, "", "not yet explained", "run 1"),
        (UNACCOUNTED, f"{EXITED} 1", "crash", "exit status 1"),
        ("", f"{STOPPED} DUE TO JOB REQUEUE ***\n{START}{EXITED} 1", "crash", "exit status 1"),
    ],
)  # fmt: skip
def test_each_ending_has_its_cause_and_its_telling_line(write, state, log, cause, evidence):
    failure = diagnose(state, write(START + log))
    assert failure.cause.name == cause
    assert evidence in failure.evidence


@pytest.mark.parametrize(
    ("state", "log", "cause", "evidence"),
    [
        ("FAILED", f"{STARTED}\nsrun: error: timed out\n{EXITED} 1", "failed to start", "srun: "),
        ("FAILED", None, "failed to start", "FAILED"),
        ("", None, "lost", "no log"),
        ("FAILED", "", "lost", "0.log is empty, so the disk was probably full"),
        ("TIMEOUT", "", "wall time", "TIMEOUT"),
    ],
)
def test_an_ending_before_the_workers_first_line(write, tmp_path, state, log, cause, evidence):
    failure = diagnose(state, tmp_path / "none.log" if log is None else write(log))
    assert (failure.cause.name, evidence in failure.evidence) == (cause, True)


@pytest.mark.parametrize(("state", "cause"), [("FAILED", "pre-empted"), ("TIMEOUT", "wall time")])
def test_a_cause_file_beats_the_log_and_the_final_state_beats_both(write, state, cause):
    log = write(f"{START}oom-kill\n{EXITED} 143", failures.PREEMPTED)
    assert diagnose(state, log).cause.name == cause


@pytest.mark.parametrize("text", ["[]", '{"cause": "lost"', '{"cause": []}'])
def test_a_damaged_cause_file_is_ignored(write, text):
    write(text, name="0.cause")
    assert diagnose("", write(f"{START}{EXITED} 139")).cause.name == "crash"


def test_an_empty_cause_file_shows_a_full_disk(write):
    write("", name="0.cause")
    assert diagnose("FAILED", write(f"{START}{EXITED} 1")).cause.name == "lost"


@pytest.mark.parametrize(
    ("state", "of_task", "status", "reported", "cause"),
    [
        ("OUT_OF_MEMORY", "", 137, None, "out of memory"),
        ("", "Detected 1 oom_kill event in StepId=3.0", 137, None, "out of memory"),
        ("OUT_OF_MEMORY", "", 137, failures.WALL_TIME, "wall time"),
        ("OUT_OF_MEMORY", "", 139, None, "crash"),
        ("TIMEOUT", "", 137, None, "lost"),
    ],
)
def test_a_packed_run_that_exited_shares_only_a_memory_kill_with_its_task(
    write, state, of_task, status, reported, cause
):
    own = write(f"{START}{EXITED} {status}", reported, name="5.log")
    assert diagnose(state, own, write(f"{STARTED}\n{of_task}")).cause.name == cause


def test_an_exit_before_a_requeue_is_not_the_end(write):
    assert has_exited(write(f"{START}{EXITED} 0"))
    assert not has_exited(write(f"{START}{EXITED} 0\n{START}"))
    assert not has_exited(write(f"{START}{STOPPED} DUE TO JOB REQUEUE ***\n{EXITED} 0"))
    assert not has_exited(write(f"{START}{EXITED} 143", failures.PREEMPTED))
