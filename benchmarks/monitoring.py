"""What it costs a solve to publish its progress, and `status` to show that of many runs.

The jobs go to a real SLURM on loopback, where they sleep. Their progress files are made up, and the
records are copies of a real one. All figures are CPU times.
"""

import json
import os
import resource
import time
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

from benchmarks.packing import copy_a_record
from benchmarks.sweeps import time_command
from harness.folder import partial
from harness.folder.partial import ProgressReport
from harness.folder.sweep_folder import SweepFolder
from harness.state.sweep_state import read_state
from harness.worker.progress import INTERVAL_S, Publisher
from solver import api
from solver.parameters import Parameters
from solver.result import Progress
from tests.slurm.loopback import Loopback, wait_until, why_unavailable

RUNNING, DONE = 100, 5000
SWEEP = """
instances = ["pglib:case5_pjm", "pglib:case14_ieee"]
strategies = ["default", "random", "violation", "diversity", "hybrid"]
parameters = { time_limit = 10, seed = "1..1000" }
slurm = { cpus = 1, mem_gb = 0.3, setup = "exec sleep 900" }
"""


def main() -> None:
    publishing()
    if reason := why_unavailable(accounting=False):
        print(f"Left out: {reason}.")
    else:
        status()


def publishing() -> None:
    """Time one report that holds a new solution and the trace of a whole interval."""
    with TemporaryDirectory() as name:
        start = ProgressReport(started_at=datetime.now(UTC), node="n1")
        publisher, seen = Publisher(lambda: Path(name, "progress"), start), list[Progress]()
        values = {"backend": "scip", "threads": 1, "time_limit": INTERVAL_S}
        before = time.process_time()
        api.solve(
            api.load_instance("pglib:case118_ieee"),
            "hybrid",
            Parameters.parse(values),
            on_iteration=publisher.trace.append,
            on_progress=seen.append,
        )
        solved = time.process_time()
        last = seen[-1]
        publisher.publish(last.elapsed_s, last.incumbent, last.bound, last.gap, last.solution)
        cost_s, solve_s = time.process_time() - solved, solved - before
    print(
        f"publishing: {1000 * cost_s:.1f} ms for {len(publisher.trace)} iterations, "
        f"{cost_s / solve_s:.4%} of {solve_s:.1f} s"
    )


def status() -> None:
    with Loopback(cpus=RUNNING, max_array_size=1001) as cluster, TemporaryDirectory() as name:
        scratch = Path(name)
        reach = {"PATH": os.environ["PATH"], "SLURM_CONF": str(cluster.conf)}
        (scratch / "sweep.toml").write_text(SWEEP)
        time_command(scratch, "submit", "sweep.toml", "--out", "out", **reach)
        folder = SweepFolder.open(scratch / "out")
        wait_until(lambda: len(list(folder.path.glob("logs/*/*.log"))) == RUNNING, "a full node")
        copy_a_record(folder)
        for run in folder.runs[:-DONE]:
            folder.store.record_path(run.run_id, 1).unlink()
        with mock.patch.dict(os.environ, reach):
            running = [each for each in read_state(folder).active if each.phase == "running"]
        now = datetime.now(UTC)
        report = ProgressReport(started_at=now, node="n1", time_s=1, incumbent=2, bound=1)
        for each in running:
            partial.append(folder.store.partial_path(each.run_id, 1, each.batch.token), report)

        times = []
        for _ in range(3):
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            shown = json.loads(time_command(scratch, "status", "out", "--json", **reach)[2])
            times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    reporting = sum(entry["incumbent"] is not None for entry in shown["progress"])
    print(
        f"status: {min(times):.2f} to {max(times):.2f} s with squeue, for {shown['done']} done, "
        f"{shown['queued']} queued and {reporting} running"
    )


if __name__ == "__main__":
    main()
