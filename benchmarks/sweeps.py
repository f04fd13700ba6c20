"""The harness at 10,000 runs: expanding the matrix, `status` and `collect`.

The records are made up, at the size of real ones. SLURM's commands are stand-ins that answer at
once and count their calls, so the times are the harness's own.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

from harness.folder.schema import run_row
from harness.folder.sweep_folder import SweepFolder
from harness.state.ledger import Batch, Ledger, PlannedAttempt
from harness.support.provenance import peak_memory_mb
from harness.sweep.matrix import expand
from harness.sweep.runs import Run
from harness.sweep.sweepfile import read_sweep
from harness.worker.record import begin_record, finish_record
from slurm.resources import Resources
from solver.result import Iteration, Result

GRIDS = ["case30_ieee", "case57_ieee", "case118_ieee", "case300_ieee", "case500_goc"]
SWEEP = f"""
instances = {json.dumps([f"pglib:{grid}{load}" for grid in GRIDS for load in ("", "__api")])}
strategies = ["default", "random", "violation", "diversity", "hybrid"]
[parameters]
seed = {list(range(200))}
"""
ARRAY_SIZE = 1000
RESOURCES = Resources(cores=8, mem_gb=16, wall_minutes=200)
REPORT_PEAK = (
    "import atexit, sys; from harness import cli; from harness.support import provenance;"
    "atexit.register(lambda: print(provenance.peak_memory_mb(), file=sys.stderr)); cli.main()"
)


def main() -> None:
    with TemporaryDirectory() as name:
        scratch = Path(name)
        (scratch / "sweep.toml").write_text(SWEEP)
        start = time.perf_counter()
        sweep = read_sweep(scratch / "sweep.toml")
        runs = expand(sweep)
        show("expand", time.perf_counter() - start, peak_memory_mb(), f"{len(runs):,} runs")

        folder = SweepFolder.prepare(sweep, runs, scratch / "out")
        batches = enter_arrays(folder)
        half = len(runs) // 2
        store_records(folder, runs[:half])
        # One array has vanished from the queue with no records; the later ones still wait.
        time_status("status, half done", folder, batches[half // ARRAY_SIZE + 1 :])
        store_records(folder, runs[half:])
        time_status("status, all done", folder, [])
        seconds, peak_mb, output = time_command(scratch, "collect", str(folder.path))
        show("collect", seconds, peak_mb, output.splitlines()[0])


def enter_arrays(folder: SweepFolder) -> list[Batch]:
    ledger = Ledger(folder.path)
    for number, start in enumerate(range(0, len(folder.runs), ARRAY_SIZE), 1):
        attempts = [
            PlannedAttempt(run.run_id, 1, RESOURCES)
            for run in folder.runs[start : start + ARRAY_SIZE]
        ]
        batch = Batch.create(number, "slurm", folder.name, folder.code_revision, attempts)
        ledger.add(batch)
        ledger.confirm(batch, job_id=str(number))
    return ledger.batches()


def store_records(folder: SweepFolder, runs: Sequence[Run]) -> None:
    result = Result("optimal", 1.0, 1.0, 0.0, (7,), tuple(i / 7 for i in range(100)), time_s=60.0)
    record = finish_record(begin_record(runs[0], 1, RESOURCES), result)
    trace = [asdict(Iteration(i, i / 5, 0.5, 1.5, 90, 9)) for i in range(100)]
    for run in runs:
        folder.store.write(record | run_row(run), trace)


def time_status(title: str, folder: SweepFolder, waiting: Sequence[Batch]) -> None:
    scratch = folder.path.parent
    queue = "".join(
        f"{batch.name}|{batch.job_id}_{index}|PENDING|Priority\n"
        for batch in waiting
        for index in range(len(batch.tasks))
    )
    (scratch / "calls").write_text("")
    answers = {"scontrol": "ClusterName = bench\n", "squeue": queue, "sacct": ""}
    for program, answer in answers.items():
        (scratch / program).write_text(f"#!/bin/sh\necho $0 >> calls\nprintf %s '{answer}'\n")
        (scratch / program).chmod(0o755)
    seconds, peak_mb, output = time_command(scratch, "status", str(folder.path), "--json")
    counts = json.loads(output)
    if counts["scheduler_error"]:
        raise RuntimeError(counts["scheduler_error"])
    states = ", ".join(f"{counts[state]} {state}" for state in ("done", "queued", "failed"))
    calls = len((scratch / "calls").read_text().splitlines())
    show(title, seconds, peak_mb, f"{calls} scheduler calls; {states}")


def time_command(scratch: Path, *arguments: str, **variables: str) -> tuple[float, float, str]:
    """The seconds, the peak memory and the output of a command, start-up included."""
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", REPORT_PEAK, *arguments],
        cwd=scratch,
        # Unless the caller names one, a real SLURM must stay out of reach.
        env=os.environ | {"PATH": str(scratch)} | variables,
        capture_output=True,
        text=True,
    )
    if not done.stdout:
        raise RuntimeError(done.stderr)
    return time.perf_counter() - start, float(done.stderr.split()[-1]), done.stdout


def show(title: str, seconds: float, peak_mb: float, note: str) -> None:
    print(f"{title:<18} {seconds:6.2f} s {peak_mb:5.0f} MB  ({note})", flush=True)


if __name__ == "__main__":
    main()
