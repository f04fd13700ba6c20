"""How `submit`, `status` and `collect` grow from 10,000 to 100,000 packed runs.

The jobs go to a real SLURM on loopback, and are held there. The records are copies of a real one.
"""

import json
import os
import zlib
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.sweeps import time_command
from harness.folder.sweep_folder import SweepFolder
from harness.worker.attempt import execute
from slurm.resources import Resources
from tests.slurm.loopback import Loopback, why_unavailable

SIZES = (10_000, 100_000)
SWEEP = """
instances = ["pglib:case5_pjm", "pglib:case14_ieee"]
strategies = ["default", "random", "violation", "diversity", "hybrid"]
parameters = {{ time_limit = 10, seed = "1..{seeds}" }}
slurm = {{ cpus = 1, mem_gb = 2, runs_per_task = 50, sbatch.hold = true }}
"""


def main() -> None:
    if reason := why_unavailable(accounting=False):
        print(f"Left out: {reason}.")
        return
    with Loopback(max_array_size=1001) as cluster:
        few, many = (measure(size, cluster) for size in SIZES)
    for step, (seconds, peak_mb) in many.items():
        print(
            f"{step:<16} {few[step][0]:6.1f} s → {seconds:6.1f} s and {peak_mb:5.0f} MB: "
            f"{seconds / few[step][0]:4.1f} times, for {SIZES[1] // SIZES[0]} times the runs"
        )


def measure(size: int, cluster: Loopback) -> dict[str, tuple[float, float]]:
    figures = {}
    with TemporaryDirectory() as name:
        scratch = Path(name)
        reach = {"PATH": os.environ["PATH"], "SLURM_CONF": str(cluster.conf)}

        def timed(step: str, *arguments: str) -> str:
            seconds, peak_mb, output = time_command(scratch, *arguments, **reach)
            figures[step] = seconds, peak_mb
            return output

        (scratch / "sweep.toml").write_text(SWEEP.format(seeds=size // 10))
        timed("submit", "submit", "sweep.toml", "--out", "out")
        assert json.loads(timed("status, queued", "status", "out", "--json"))["queued"] == size
        cluster.clear_queue()
        copy_a_record(SweepFolder.open(scratch / "out"))
        assert json.loads(timed("status, done", "status", "out", "--json"))["done"] == size
        assert timed("collect", "collect", "out").startswith(f"{size} of {size}")
    return figures


def copy_a_record(folder: SweepFolder) -> None:
    """To every run, each with its own id and checksum in the stamp."""
    first, *others = folder.runs
    stored = execute(folder.path, first.run_id, 1, Resources(cores=1, mem_gb=2, wall_minutes=20))
    head, mark, stamp = stored.path.read_bytes().rpartition(b"cutsweep-stamp:")
    for run in others:
        rest = stamp[8:].replace(first.run_id.encode(), run.run_id.encode())
        checksum = b"%08x" % zlib.crc32(head + mark + b"00000000" + rest)
        folder.store.record_path(run.run_id, 1).write_bytes(head + mark + checksum + rest)


if __name__ == "__main__":
    main()
