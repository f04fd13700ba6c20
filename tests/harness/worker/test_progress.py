"""What a worker publishes, and what `collect` and `status` make of it."""

from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from harness.collect import collect
from harness.folder import partial
from harness.folder.partial import ProgressReport
from harness.worker import progress
from harness.worker.progress import Publisher
from solver.answers import progress as solver_progress
from solver.result import Iteration, Progress
from tests.harness.support import execute, prepare
from tests.places import DATA

START = ProgressReport(started_at=datetime(2026, 1, 1, tzinfo=UTC), node="n1")


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def solve_for(seconds, path, clock, solution=lambda: {"opened": (3,)}):
    """Imitate a solve that improves in each second. Return the times of its reports."""
    publisher, times = Publisher(lambda: path, START), {0.0}
    for second in range(1, seconds):
        clock.now = max(clock.now, second)
        publisher.trace.append(Iteration(second, second, 0.0, -second, 2, 1))
        publisher.on_progress(Progress(second, -1e6, -second, solution))
        times.add(partial.last_report(path).time_s)
    return sorted(times)


def test_there_are_at_most_two_reports_in_any_minute_and_no_row_is_lost(tmp_path, clock):
    assert solve_for(130, tmp_path / "p", clock) == [0, 1, 60, 90, 120]
    (work,) = partial.read(tmp_path / "p")
    assert [row["iteration"] for row in work.trace] == list(range(1, 121))
    assert work.best == {"objective": -120, "opened": [3]}


def test_reports_that_are_slow_to_write_are_rarer(tmp_path, clock):
    def slow():
        clock.now += 0.25
        return {}

    assert solve_for(300, tmp_path / "p", clock, slow) == [0, 1, 126, 251]


def test_a_file_that_is_cut_anywhere_gives_a_report_and_the_work_that_goes_with_it(tmp_path, clock):
    solve_for(61, path := tmp_path / "p", clock)
    data, seen = path.read_bytes(), set()
    for length in [*range(0, len(data), 37), len(data)]:
        path.write_bytes(data[:length])
        report = partial.last_report(path)
        for work in partial.read(path):
            assert (work.report, work.best["objective"]) == (report, report.incumbent)
            seen.add(len(work.trace))
    assert seen == {1, 60}


@pytest.mark.parametrize(
    ("instance", "method", "column"),
    [
        *(("pglib:case5_pjm", method, "dispatch") for method in ("benders", "extensive", "screen")),
        (str(DATA / "smps/dollar.cor"), "benders", "solution"),
    ],
)
def test_every_method_leaves_a_solution_if_it_never_gets_to_write_its_record(
    tmp_path, monkeypatch, instance, method, column
):
    monkeypatch.setattr(solver_progress, "INTERVAL_S", 0)
    monkeypatch.setattr(Publisher, "is_due", lambda *_, **__: True)
    monkeypatch.setattr(Publisher, "discard", lambda _: None)
    folder = prepare(tmp_path, [instance], method=method, backend="scip")
    stored = execute(folder)
    done = collect(folder.path)
    assert done.partial.empty
    stored.path.unlink()
    killed = collect(folder.path)
    (row,) = killed.partial.itertuples()
    assert killed.results.empty
    assert row.objective >= done.results.objective[0] - 1e-4 * abs(row.objective)
    assert len(killed.partial[column][0]) == len(done.results[column][0]) > 0


def test_a_damaged_progress_file_does_not_stop_collect(tmp_path):
    folder = prepare(tmp_path, seed=[0, 1, 2])
    paths = [folder.store.partial_path(run.run_id, 1) for run in folder.runs]
    for path, opened in zip(paths, ([1], ["one"], [2]), strict=True):
        partial.append(path, START.model_copy(update={"time_s": 1}), best={"opened": opened})
    paths[2].write_bytes(b"\xff\0[]\n3\n" + paths[2].read_bytes().replace(b"n1", b"\0"))
    assert collect(folder.path).partial.opened.map(list).tolist() == [[1]]


def test_a_result_leaves_no_progress_file(tmp_path):
    folder = prepare(tmp_path)
    execute(folder)
    assert list((folder.path / "partial").iterdir()) == []
