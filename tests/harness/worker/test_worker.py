import shutil
import signal
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

from harness.collect import collect
from harness.worker import attempt as worker
from solver import api
from solver.errors import LicenceUnavailableError, ModelTooLargeError
from solver.result import Iteration, Result
from tests.harness.support import ONE_CORE, execute, prepare

CONGESTED = ["pglib:case30_ieee"]


def launch(folder, limits=ONE_CORE):
    code = f"""from harness.worker.attempt import Resources, execute
execute({str(folder.path)!r}, {folder.runs[0].run_id!r}, 1, {limits!r})"""
    return subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True)


def with_filter(path, body):
    """A sweep whose filter runs `body` inside the real solver's callback."""
    source = f"import os, signal, time\ndef pick(pool, k, context):\n    {body}\n    return [0]\n"
    (path / "mine.py").write_text(source)
    return prepare(path, CONGESTED, ["mine:pick"], budget=1)


def test_a_fresh_process_solves_and_records(tmp_path):
    folder = prepare(tmp_path, time_limit=60)
    done = launch(folder, ONE_CORE.replace(cores=2, mem_gb=1.5, raised=True))
    assert done.returncode == 0, done.stderr
    collection = collect(folder.path)
    (row,) = collection.results.itertuples()
    assert (row.status, row.objective) == ("optimal", pytest.approx(10))
    assert row.dispatch.tolist() == pytest.approx([0.5])
    assert (row.cores, row.threads, row.mem_gb, row.resources_raised) == (2, 2, 1.5, True)
    assert (row.time_limit, row.code_revision) == (60, folder.code_revision)
    assert len(collection.traces()) == row.iterations > 0


def test_logged_cuts_are_collected_and_a_lost_log_is_named(tmp_path):
    folder = prepare(tmp_path, CONGESTED, backend="scip", log_cuts=[True, False], seed=[0, 1])
    assert collect(folder.path).cuts().empty
    stored = [worker.execute(folder.path, run.run_id, 1, ONE_CORE) for run in folder.runs]
    collection = collect(folder.path)
    logged = collection.results.query("log_cuts").set_index("run_id")
    by_run = collection.cuts().groupby("run_id", observed=True)
    assert by_run.size().to_dict() == logged.cuts_generated.to_dict()
    assert by_run.seed.max().to_dict() == logged.seed.to_dict()
    assert repr(collection) == "Collection(4 of 4 runs, 1 instance, 2 configurations; 4 optimal)"

    lost = next(each for each in stored if each.run_id in logged.index)
    folder.store.cuts_path(lost).write_bytes(b"")
    with pytest.warns(UserWarning, match=f"for 1 run, such as {lost.run_id}"):
        assert collection.cuts().run_id.nunique() == 1


def test_the_threads_parameter_overrides_the_limits(tmp_path):
    stored = execute(prepare(tmp_path, threads=1), ONE_CORE.replace(cores=8))
    assert pq.read_table(stored.path)["threads"].to_pylist() == [1]


def test_a_repeated_attempt_is_not_solved_again(tmp_path, monkeypatch):
    folder = prepare(tmp_path)
    first = execute(folder)
    monkeypatch.setattr(api, "solve", lambda *_, **__: pytest.fail("solved twice"))
    assert execute(folder) == first


def test_the_worker_runs_the_folders_copy_of_a_filter_and_its_neighbours(tmp_path):
    study = tmp_path / "study"
    study.mkdir()
    (study / "neighbour.py").write_text("WORD = 'the copy ran'\n")
    folder = with_filter(study, "import neighbour; raise ValueError(neighbour.WORD)")
    shutil.copytree(folder.path, tmp_path / "moved")
    shutil.rmtree(study)
    stored = worker.execute(tmp_path / "moved", folder.runs[0].run_id, 1, ONE_CORE)
    assert (stored.status, stored.cause) == ("error", "crash")
    assert "the copy ran" in stored.message


def test_a_filter_copy_that_was_edited_does_not_run_under_the_old_id(tmp_path):
    folder = with_filter(tmp_path, "pass")
    copy = next(folder.path.glob("filters/*/mine.py"))
    copy.write_text(copy.read_text().replace("[0]", "[1]"))
    assert "not the source of mine:pick" in execute(folder).message


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (LicenceUnavailableError("no token"), "licence_unavailable"),
        (ModelTooLargeError("2001 rows"), "model_too_large"),
        (MemoryError("8 GiB"), "out_of_memory"),
        (ZeroDivisionError("oops"), "crash"),
    ],
)
def test_an_exception_is_recorded_with_its_cause_and_trace(
    tmp_path, monkeypatch, capfd, error, cause
):
    def fail(*_, on_iteration, **__):
        on_iteration(Iteration(1, 0.1, None, None, 4, 2))
        raise error

    monkeypatch.setattr(api, "solve", fail)
    folder = prepare(tmp_path)
    stored = execute(folder)
    assert (stored.status, stored.cause) == ("error", cause)
    last_error = f"cutsweep: error ({cause}): {type(error).__name__}: {error}"
    assert last_error in capfd.readouterr().err
    assert collect(folder.path).traces().pool_size.tolist() == [4]


def test_a_model_too_large_for_its_limits_is_out_of_memory(tmp_path):
    assert execute(prepare(tmp_path), ONE_CORE.replace(mem_gb=0.01)).cause == "out_of_memory"


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_in_the_real_solver_leaves_no_record(tmp_path, name):
    folder = with_filter(tmp_path, f"os.kill(os.getpid(), signal.{name}); time.sleep(0.1)")
    done = launch(folder)
    interrupted = done.stderr.splitlines()[-1].endswith(("KeyboardInterrupt", "Error: SIGINT"))
    assert interrupted or done.returncode == -signal.SIGTERM, done.stderr
    assert folder.store.scan() == {}


@pytest.mark.parametrize("handler_raises", [True, False])
def test_a_handled_signal_is_neither_a_crash_nor_a_time_limit(
    tmp_path, monkeypatch, handler_raises
):
    def handler(*_):
        if handler_raises:
            raise RuntimeError("the wall time is near")

    def stop_early(*_, **__):
        signal.raise_signal(signal.SIGUSR2)
        return Result("time_limit", time_s=3.0)

    monkeypatch.setattr(api, "solve", stop_early)
    folder = prepare(tmp_path, time_limit=60)
    previous = signal.signal(signal.SIGUSR2, handler)
    try:
        with pytest.raises(worker.RunInterruptedError, match="SIGUSR2"):
            execute(folder)
    finally:
        assert signal.signal(signal.SIGUSR2, previous) is handler
    assert folder.store.scan() == {}


def test_a_time_limit_that_passed_during_a_suspension_is_no_result(tmp_path, monkeypatch):
    solve = api.solve

    def suspended(*arguments, **options):
        signal.raise_signal(signal.SIGCONT)
        return solve(*arguments, **options)

    monkeypatch.setattr(api, "solve", suspended)
    stored = execute(prepare(tmp_path, CONGESTED, time_limit=1e-6))
    assert (stored.status, stored.cause) == ("error", "preempted")


def test_a_run_that_finishes_after_a_suspension_says_so(tmp_path):
    folder = with_filter(tmp_path, "signal.raise_signal(signal.SIGCONT)")
    execute(folder)
    (row,) = collect(folder.path).results.itertuples()
    assert (row.status, row.suspended) == ("optimal", True)


def test_a_true_time_limit_is_a_result(tmp_path):
    stored = execute(prepare(tmp_path, CONGESTED, time_limit=1e-6))
    assert (stored.status, stored.is_result) == ("time_limit", True)


def test_a_failed_write_is_loud_and_the_log_keeps_the_outcome(tmp_path, capfd):
    folder = prepare(tmp_path)
    (folder.path / "records").write_text("a file where the folder should be")
    with pytest.raises(worker.RecordWriteError):
        execute(folder)
    log = capfd.readouterr().err
    assert "cutsweep: error: cannot write the record" in log
    assert "'status': 'optimal'" in log
