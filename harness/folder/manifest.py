"""The two files that describe a sweep folder: `manifest.json` and `runs.jsonl`.

Each is valid by itself and is replaced whole. Readers ignore keys that they do not know.
"""

import json
import mmap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, get_args

from harness.support.files import replace_file
from harness.sweep.places import HEADER, RUNS
from harness.sweep.runs import Run
from solver.errors import InputError

FORMAT_VERSION = 4
"""Each format can be read as the next, which only adds. Format 2 added parameters that release 1
would misread. Format 3 adds questions and names of configurations, which release 2 would drop. It
also adds cause files, final jobs, runs side by side, and names of batches and records that are
unique among a folder's copies. Format 4 adds parameters that release 3 does not know."""

Role = Literal["own", "merged", "retired"]
"""An "own" run is in the sweep file, a "merged" one came from another folder, and a "retired" one
has been removed from the sweep file."""

_HEADER_TYPES = {"name": str, "code_revision": str, "slurm": dict, "report": dict, "compare": list}
_HINT = "Remove it, then `run` or `submit` the sweep file again; the records are kept."


def read_header(folder: Path) -> dict[str, Any]:
    """Read `manifest.json`. Raise an InputError if it is missing, damaged or too new."""
    path = folder / HEADER
    if not path.is_file():
        if not folder.exists():
            raise InputError(f"{folder} does not exist.")
        raise InputError(
            f"{folder} is not a sweep folder: it has no {HEADER}. "
            "Name the folder that `run` or `submit` printed."
        )
    try:
        header = {"compare": []} | json.loads(path.read_bytes())
        if header["format_version"] <= FORMAT_VERSION:
            if not all(isinstance(header[key], kind) for key, kind in _HEADER_TYPES.items()):
                raise TypeError
            return header
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged. {_HINT}") from None
    raise InputError(
        f"{folder} has format version {header['format_version']}, which is newer than this "
        f"cutsweep can read ({FORMAT_VERSION}). Upgrade cutsweep to open it."
    )


def write_header(folder: Path, header: Mapping[str, Any]) -> None:
    text = json.dumps({**header, "format_version": FORMAT_VERSION}, indent=2)
    replace_file(folder / HEADER, f"{text}\n".encode())


def read_runs(folder: Path) -> dict[Role, list[Run]]:
    path = folder / RUNS
    runs: dict[Role, list[Run]] = {role: [] for role in get_args(Role)}
    if not path.is_file():
        raise InputError(f"{path} is missing. `run` or `submit` the sweep file again.")
    *lines, last = path.read_bytes().splitlines() or [b""]
    try:
        for fields in map(json.loads, lines):
            runs[fields["role"]].append(_run(fields))
        # The count shows a file that was cut at the end of a line.
        if json.loads(last)["runs"] != len(lines):
            raise ValueError
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged. {_HINT}") from None
    return runs


def write_runs(folder: Path, runs: Mapping[Role, Sequence[Run]]) -> None:
    lines = [_line(run, role) for role, members in runs.items() for run in members]
    replace_file(folder / RUNS, "\n".join([*lines, json.dumps({"runs": len(lines)}), ""]).encode())


def _line(run: Run, role: Role) -> str:
    stated = {name: value for name in Run.__slots__ if (value := getattr(run, name))}
    return json.dumps(stated | {"values": run.values, "role": role})


def find_run(folder: Path, run_id: str) -> tuple[Run, Role]:
    """Find one run by searching the bytes, so that a worker parses only one line of many."""
    with (
        (folder / RUNS).open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data,
    ):
        start = data.find(json.dumps({"run_id": run_id})[:-1].encode())
        if start < 0:
            raise InputError(f"{folder} has no run {run_id!r}.")
        fields = json.loads(data[start : data.find(b"\n", start)])
    return _run(fields), fields["role"]


def _run(fields: Mapping[str, Any]) -> Run:
    return Run(**{name: fields[name] for name in Run.__slots__ if name in fields})
