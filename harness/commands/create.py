"""The commands that create input files: `init` and `generate`."""

import contextlib
import csv
import io
import itertools
import os
import re
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from harness.commands.examples import EXAMPLES, Example, describe_examples
from harness.support.files import create_file, replace_file
from solver.errors import InputError

if TYPE_CHECKING:
    from solver.networks.generator.candidates import CandidateCase

INDEX = "index.csv"
_INDEX_HEADER = "candidate,seed,file,buses,branches,sources,pieces_redrawn,status,reason\n"


def init(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="The folder to write into. It may be new.")
    ] = Path(),
    example: Annotated[
        str | None,
        typer.Option(
            metavar="[NAME]",
            help="Write this example, such as `demo` or `paper`, in place of sweep.toml. "
            "With no name, list the examples.",
        ),
    ] = None,
) -> None:
    """Write a commented sweep.toml that runs as it is, or an example. No file is overwritten."""
    if example is None:
        _write_starter(folder)
    elif example == "":
        print(describe_examples())
    elif example in EXAMPLES:
        _write_example(folder, EXAMPLES[example])
    else:
        raise InputError(f"There is no example named {example!r}. {describe_examples()}")


def _write_starter(folder: Path) -> None:
    from importlib.resources import files

    path = folder / "sweep.toml"
    _require_folder(folder, path.name)
    _create_all({path: files("harness.sweep").joinpath("starter.toml").read_bytes()})
    print(f"Wrote {path}. Try it with:\n\n  cutsweep run {shlex.quote(str(path))}")


def _write_example(folder: Path, example: Example) -> None:
    _require_folder(folder, "the example")
    contents = {folder / name: data for name, data in example.files().items()}
    _create_all(contents)
    commands = list(example.commands)
    if not folder.samefile("."):
        # `cd` would take a name that starts with a dash for an option.
        target = f"./{folder}" if str(folder).startswith("-") else str(folder)
        commands.insert(0, f"cd {shlex.quote(target)}")
    for path in contents:
        print(f"Wrote {path}")
    print("\nStart with:\n", *commands, sep="\n  ")


def _require_folder(folder: Path, content: str) -> None:
    if folder.suffix == ".toml" or folder.is_file():
        raise InputError(f"{folder} is not a folder. Name the folder that is to hold {content}.")


def _create_all(contents: dict[Path, bytes]) -> None:
    """Create all of the files or none. A file that already has the right content is no fault."""
    missing = {path: data for path, data in contents.items() if not os.path.lexists(path)}
    for path, data in contents.items():
        if path not in missing and not (path.is_file() and path.read_bytes() == data):
            raise InputError(f"{path} exists and was left as it is. Name another folder.")

    new_folders = {each for path in missing for each in path.parents if not os.path.lexists(each)}
    created: list[Path] = []
    for path, data in missing.items():
        try:
            create_file(path, data)
        except OSError as error:
            for file in created:
                file.unlink()
            for new_folder in sorted(new_folders, reverse=True):
                with contextlib.suppress(OSError):
                    new_folder.rmdir()
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None
        created.append(path)


def generate(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder to write the instances into.")
    ],
    count: Annotated[
        int, typer.Option(min=1, max=10_000, help="How many feasible instances to write.")
    ],
    seed: Annotated[
        int,
        typer.Option(
            min=0, max=2**32 - 1, help="The random seed. The same seed gives the same files."
        ),
    ],
    buses: Annotated[
        str, typer.Option(metavar="MIN:MAX", help="The smallest and the largest number of buses.")
    ] = "90:900",
) -> None:
    """Write feasible MATPOWER instances, made from pieces of PGLib grids."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    candidates = _write_candidates(out, seed, *_size_range(buses))
    console = Console(markup=False, highlight=False, soft_wrap=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    kept, number = 0, 0
    with Progress(*columns, console=console, disable=not console.is_terminal) as progress:
        task = progress.add_task("Generating", total=count)
        while kept < count:
            number += 1
            candidate = next(candidates)
            if candidate.fault:
                console.print(f"Discarded {candidate.name}: {candidate.fault}")
                continue
            kept += 1
            progress.advance(task)
            console.print(f"[{kept}/{count}] {candidate.name}.m: {candidate.branches} branches")
    console.print(f"Kept {kept} of {number} candidates. {out / INDEX} lists them all.")


def _size_range(text: str) -> tuple[int, int]:
    sizes = re.fullmatch(r"\s*([0-9]{1,9})\s*(?::\s*([0-9]{1,9})\s*)?", text)
    if not sizes:
        raise InputError(f"--buses {text!r} is not a range. Write MIN:MAX, such as 90:300.")
    return int(sizes[1]), int(sizes[2] or sizes[1])


def _write_candidates(out: Path, seed: int, fewest: int, most: int) -> Iterator["CandidateCase"]:
    """Draw candidates without end. Index each, save it if it is feasible, and yield it."""
    from solver.networks.generator.candidates import draw_candidate

    index = _INDEX_HEADER
    for number in itertools.count(1):
        candidate = draw_candidate(seed, number, fewest, most)
        index += _index_row(number, seed, candidate)
        _extend(out / INDEX, index)
        if not candidate.fault:
            _extend(out / f"{candidate.name}.m", candidate.text)
        yield candidate


def _index_row(number: int, seed: int, candidate: "CandidateCase") -> str:
    file, status = ("", "discarded") if candidate.fault else (f"{candidate.name}.m", "kept")
    shape = [candidate.buses, candidate.branches, " ".join(candidate.sources)]
    row = io.StringIO()
    csv.writer(row, lineterminator="\n").writerow(
        [number, seed, file, *shape, candidate.pieces_redrawn, status, candidate.fault]
    )
    return row.getvalue()


def _extend(path: Path, text: str) -> None:
    """Write `text` unless the file already holds other content than the start of `text`.

    A repeated command thus continues where it stopped, and never overwrites different instances.
    """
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
