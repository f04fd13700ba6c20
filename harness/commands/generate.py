"""`cutsweep generate`: write feasible instances and an index of all candidates."""

import csv
import io
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from harness.files import replace_file
from solver.errors import InputError

if TYPE_CHECKING:
    from solver.instances.generator.candidates import Candidate

INDEX = "index.csv"
_HEADER = "candidate,seed,file,buses,branches,sources,pieces_redrawn,status,reason\n"


def generate(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the files.")],
    count: Annotated[int, typer.Option(min=1, max=10_000, help="How many instances to keep.")],
    seed: Annotated[
        int, typer.Option(min=0, max=2**32 - 1, help="The same seed gives the same files.")
    ],
    buses: Annotated[str, typer.Option(metavar="MIN:MAX", help="The range of sizes.")] = "90:900",
) -> None:
    """Write feasible MATPOWER instances, made from pieces of PGLib grids."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from solver.instances.generator.candidates import draw_candidate

    fewest, most = _size_range(buses)
    console = Console(markup=False, highlight=False, soft_wrap=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    index, kept, number = _HEADER, 0, 0
    with Progress(*columns, console=console, disable=not console.is_terminal) as progress:
        task = progress.add_task("Generating", total=count)
        while kept < count:
            number += 1
            candidate = draw_candidate(seed, number, fewest, most)
            index += _index_row(number, seed, candidate)
            _extend(out / INDEX, index)
            if candidate.fault:
                console.print(f"Discarded {candidate.name}: {candidate.fault}")
                continue
            _extend(out / f"{candidate.name}.m", candidate.text)
            kept += 1
            progress.advance(task)
            console.print(f"[{kept}/{count}] {candidate.name}.m: {candidate.branches} branches")
    console.print(f"Kept {kept} of {number} candidates. {out / INDEX} lists them all.")


def _size_range(text: str) -> tuple[int, int]:
    sizes = re.fullmatch(r"\s*([0-9]{1,9})\s*(?::\s*([0-9]{1,9})\s*)?", text)
    if not sizes:
        raise InputError(f"--buses {text!r} is not a range. Write MIN:MAX, such as 90:300.")
    return int(sizes[1]), int(sizes[2] or sizes[1])


def _index_row(number: int, seed: int, candidate: "Candidate") -> str:
    file, status = ("", "discarded") if candidate.fault else (f"{candidate.name}.m", "kept")
    shape = [candidate.buses, candidate.branches, " ".join(candidate.sources)]
    row = io.StringIO()
    csv.writer(row, lineterminator="\n").writerow(
        [number, seed, file, *shape, candidate.pieces_redrawn, status, candidate.fault]
    )
    return row.getvalue()


def _extend(path: Path, text: str) -> None:
    """Write `text` only over a beginning of itself: a rerun goes on, and nothing is ever lost."""
    new = text.encode()
    try:
        old = path.read_bytes() if path.exists() else b""
        if old.startswith(new):
            return
        if not new.startswith(old):
            raise InputError(
                f"{path} exists with other content, as from another --seed or --buses. "
                "Choose another --out."
            )
        replace_file(path, new)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
