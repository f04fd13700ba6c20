import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest

from harness.folder.store import Stored
from harness.state import heartbeat, progress
from harness.state.ledger import Ledger
from harness.state.status import as_dict, time_left
from harness.state.sweep_state import RunState, read_state
from harness.sweep.runs import Run
from slurm.logs import EXITED, STARTED
from tests.harness.state.batches import due, enter
from tests.harness.support import call, prepare, store_record


def test_time_left_counts_what_running_runs_have_spent(tmp_path, monkeypatch):
    folder = prepare(tmp_path, seed=[0, 1, 2], time_limit=9000)
    store_record(folder, folder.runs[0], time_s=3000.0)
    ledger, batch = Ledger(folder.path), enter(folder, due(folder))
    started = datetime(2030, 1, 1, tzinfo=UTC)
    now = started + timedelta(seconds=1000)
    monkeypatch.setattr(progress, "datetime", SimpleNamespace(now=lambda _: now))
    ledger.log(batch, 0).write_text(f"{STARTED} {started:%Y-%m-%dT%H:%M:%SZ}\n")
    with heartbeat.hold(ledger.heartbeat_file(batch)):
        status = as_dict(read_state(folder))
    left_s = status["time_left_s"], status["time_left_at_most_s"]
    assert left_s == (5000, 17000)


def test_time_left_uses_the_limit_that_an_attempt_was_launched_with(tmp_path):
    folder = prepare(tmp_path, time_limit=1000)
    batch = enter(folder, due(folder), log="solving")
    folder.raise_time_limit(9000)
    with heartbeat.hold(Ledger(folder.path).heartbeat_file(batch)):
        assert as_dict(read_state(folder))["time_left_at_most_s"] == 1000
    batch = enter(folder, due(folder), log="solving")
    with heartbeat.hold(Ledger(folder.path).heartbeat_file(batch)):
        assert as_dict(read_state(folder))["time_left_at_most_s"] == 9000


def test_status_and_logs_keep_a_logs_escape_codes_from_the_terminal(tmp_path, capfd):
    folder = prepare(tmp_path)
    enter(folder, due(folder), f"\x1b[2J[red]boom\n{EXITED} 1")
    for command in (["status", folder.path], ["logs", folder.path, "a"]):
        output = call(capfd, *command)[1]
        assert "[red]boom" in output
        assert "\x1b" not in output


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


@pytest.mark.parametrize(
    ("finished", "spent", "n_queued", "expected"),
    [
        ([], [], 1, (None, None)),
        ([], [10], 0, (None, 90)),
        ([20, 40], [10], 0, (20, 90)),
        ([30], [40], 0, (40, 60)),
        ([30], [80], 0, (20, 20)),
        ([30], [120], 0, (0, 0)),
        ([30], [10, 10], 2, (50, 190)),
    ],
)
def test_the_likely_and_the_longest_time_left(finished, spent, n_queued, expected):
    """The runs have a time limit of 100 s, and those that are running have `spent` a part of it."""

    def state(name, run_id="", result=None):
        return RunState(Run(run_id, "a", "hash", "hybrid", {"time_limit": 100}), name, result)

    elapsed_s = {f"id{n}": seconds for n, seconds in enumerate(spent)}
    runs = [state("done", result=Stored("", 1, Path(), time_s=seconds)) for seconds in finished]
    runs += [state("running", run_id) for run_id in elapsed_s] + [state("queued")] * n_queued
    assert time_left(runs, elapsed_s) == expected
