"""Run all benchmarks, or those named, each in its own process: `python -m benchmarks [NAME...]`."""

import pkgutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
NAMES = [m.name for m in pkgutil.iter_modules([str(HERE)]) if m.name not in ("__main__", "measure")]


def main() -> int:
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"No benchmark {min(unknown)!r}. Choose from: {', '.join(NAMES)}.")
    failures = 0
    for name in sys.argv[1:] or NAMES:
        print(f"\n== {name}", flush=True)
        done = subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], cwd=HERE.parent)
        failures += done.returncode != 0
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main())
