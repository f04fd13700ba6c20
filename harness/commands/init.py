"""`cutsweep init`"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from solver.errors import InputError


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Made if need be.")] = Path(),
) -> None:
    """Write a commented sweep.toml that runs as it is."""
    from importlib.resources import files

    from harness.files import create_file

    if folder.suffix == ".toml" or folder.is_file():
        raise InputError(f"{folder} is not a folder. Name the folder that is to hold sweep.toml.")
    path = folder / "sweep.toml"
    try:
        create_file(path, files("harness").joinpath("starter.toml").read_bytes())
    except FileExistsError:
        raise InputError(f"{path} exists and was left as it is. Name another folder.") from None
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    print(f"Wrote {path}. Try it with:\n\n  cutsweep run {shlex.quote(str(path))}")
