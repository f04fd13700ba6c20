"""How long `generate` takes."""

import contextlib
import io
import tempfile
import time
from pathlib import Path

from harness.commands.create import INDEX, generate
from harness.support.provenance import peak_memory_mb


def generated(folder: Path, count: int, buses: str) -> list[Path]:
    """The files of `cutsweep generate --seed 1`."""
    with contextlib.redirect_stdout(io.StringIO()):
        generate(out=folder, count=count, seed=1, buses=buses)
    return sorted(folder.glob("*.m"))


def main() -> None:
    for count, buses in ((20, "90:300"), (20, "90:900"), (1, "3000")):
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            generated(Path(folder), count, buses)
            seconds = time.perf_counter() - start
            candidates = len((Path(folder) / INDEX).read_text().splitlines()) - 1
        print(
            f"{count} × {buses} buses: {seconds:.1f} s, {candidates} candidates, "
            f"{peak_memory_mb():.0f} MB"
        )


if __name__ == "__main__":
    main()
