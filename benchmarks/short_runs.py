"""What a run costs beyond its solve: `cutsweep run` on 200 runs of about 0.01 s."""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from harness.collect import collect

JOBS, RUNS, FEW = 2, 200, 2


def main() -> None:
    seconds, solving = measure(RUNS)
    fixed, _ = measure(FEW)
    overhead_ms = 1000 * (JOBS * (seconds - fixed) / (RUNS - FEW) - solving)
    print(f"{RUNS} runs, {JOBS} at once: {seconds:.1f} s, of which {fixed:.1f} s for any sweep")
    print(f"Per run: {1000 * solving:.0f} ms on the clock, {overhead_ms:.0f} ms off it")


def measure(runs: int) -> tuple[float, float]:
    """The seconds of the whole command, and the mean `time_s`."""
    with TemporaryDirectory() as scratch:
        sweep, out = Path(scratch, "sweep.toml"), Path(scratch, "out")
        sweep.write_text(
            'instances = ["pglib:case5_pjm"]\nstrategies = ["default", "hybrid"]\n'
            f"parameters.seed = {list(range(runs // 2))}"
        )
        options = ["run", str(sweep), "--out", str(out), "--jobs", str(JOBS)]
        start = time.perf_counter()
        command = [sys.executable, "-m", "cutsweep", *options]
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        return time.perf_counter() - start, collect(out).results["time_s"].mean()


if __name__ == "__main__":
    main()
