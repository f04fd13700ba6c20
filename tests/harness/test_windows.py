"""The commands on a simulated Windows. windows/sitecustomize.py says what is simulated."""

import json
import os
import shutil
from pathlib import Path

import pytest

from harness.state.ledger import Batch, Ledger, PlannedAttempt
from tests.harness.support import ONE_CORE, cutsweep, prepare, store_record, write_sweep

pytestmark = pytest.mark.slow


@pytest.fixture
def windows(tmp_path):
    """Run a command there, with no SLURM and a legacy code page, and return what it printed."""
    environment = os.environ | {
        "PYTHONPATH": str(Path(__file__).with_name("windows")),
        "PYTHONWARNDEFAULTENCODING": "1",
        "PYTHONIOENCODING": "cp1252",
        "PATH": str(tmp_path),
    }

    def run(*arguments, code=0):
        done = cutsweep(*arguments, env=environment, cwd=tmp_path, encoding="cp1252", timeout=170)
        assert done.returncode == code, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done.stdout + done.stderr

    return run


def test_init_generate_and_solve(windows, tmp_path):
    windows("init", "study")
    windows("generate", "--out", "grids", "--count", 1, "--seed", 0, "--buses", "40:50")
    (grid,) = tmp_path.glob("grids/*.m")
    settings = "--set", "method=screen", "--set", "threads=2", "--set", "time_limit=1"
    record = json.loads(windows("solve", grid, *settings, "--json"))
    assert record["status"] in ("optimal", "time_limit")
    assert record["peak_memory_mb"] > 0


def test_a_dry_run_tries_all_but_other_solvers(windows, tmp_path):
    top = 'solvers.other.command = ["{python}", "{instance}", "{result}"]'
    write_sweep(tmp_path, strategies=["hybrid", "other"], top=top, tag="Zürich–Łódź")
    output = windows("dry-run", "sweep.toml")
    assert "#SBATCH" in output
    assert "external solvers (other) needs Linux or macOS. On Windows, use WSL" in output
    assert "is incomplete: 1 record collected" in output


def test_a_copied_folder_can_be_read_but_not_launched(windows, tmp_path):
    top = '[configurations."Łódź"]'
    folder = prepare(tmp_path, ["a.m", "b.m"], ["default", "Łódź"], top, seed=[0, 1])
    *done, queued, running = folder.runs
    for number, run in enumerate(done):
        store_record(folder, run, time_s=1.0 + number, objective=1.0)
    ledger = Ledger(folder.path)
    for number, (place, run) in enumerate([("slurm", queued), ("local", running)], start=1):
        batch = Batch.create(number, place, "s", "", [PlannedAttempt(run.run_id, 1, ONE_CORE)])
        ledger.add(batch.model_copy(update={"host": "elsewhere", "job_id": "7"}))
    ledger.logs(batch).mkdir(parents=True)
    for file in (ledger.heartbeat_file(batch), ledger.log(batch, 0)):
        file.touch()
    shutil.copytree(folder.path, tmp_path / "copy")
    shutil.rmtree(folder.path)  # A laptop does not see the original.
    assert "6 done, 1 queued, 1 running" in windows("status", "copy", code=1)
    assert "Attempt 1" in windows("logs", "copy", running.run_id)
    assert "6 of 8 runs have a record" in windows("collect", "copy")
    windows("report", "copy")
    assert "Łódź" in (tmp_path / "copy/report/summary.csv").read_text("utf-8")
    for command in (["run", "sweep.toml"], ["cancel", "copy"]):
        (line,) = windows(*command, code=2).splitlines()
        assert f"`cutsweep {command[0]}` needs Linux or macOS. On Windows, use WSL" in line
