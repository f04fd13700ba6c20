"""Keep what an external solver writes, within limits: its log and the files that it declares."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

_MB = 2**20
_LOG_HEAD, _LOG_TAIL = 4 * _MB, _MB
_MAX_FILES, _MAX_FILES_MB = 100, 100


class CappedLog:
    """Copies the first 4 MB and the last 1 MB of a solver's output into the run's log."""

    def __init__(self, output: BinaryIO) -> None:
        self._output = output

    def copy_some(self) -> None:
        """Copy what the running solver has written since the last call, up to the first 4 MB."""
        if data := self._output.read(_LOG_HEAD - self._output.tell()):
            _write(data)
            if self._output.tell() == _LOG_HEAD:
                _write(b"\ncutsweep: the log is full; its last lines follow when the solver ends\n")

    def copy_rest(self) -> None:
        """Finish the log of a solver that has ended."""
        self.copy_some()
        left_out = os.fstat(self._output.fileno()).st_size - self._output.tell() - _LOG_TAIL
        if left_out > 0:
            self._output.seek(left_out, os.SEEK_CUR)
            _write(f"cutsweep: {left_out:,} bytes of the solver's output are left out\n".encode())
        _write(self._output.read(_LOG_TAIL))


def _write(data: bytes) -> None:
    # A full disk must not end the solve.
    with contextlib.suppress(OSError), open(2, "wb", closefd=False) as log:
        log.write(data)


def read_outputs(work: Path, patterns: Sequence[str]) -> tuple[dict[str, bytes], list[str]]:
    """Read the files in the folder `work` that match. A folder that matches stands for its files.

    Return their contents by relative path, and notices about those that are missing or left out.
    """
    files: dict[str, bytes] = {}
    notices, left_out, room = [], {}, _MAX_FILES_MB * _MB
    for pattern in patterns:
        matches = (path for match in work.glob(pattern) for path in (match, *match.rglob("*")))
        paths = sorted(filter(Path.is_file, matches))
        if not paths:
            notices.append(f"The solver wrote no output file {pattern!r}.")
        for path in paths:
            name = path.relative_to(work).as_posix()
            if name in files:
                continue
            with contextlib.suppress(OSError):
                if len(files) < _MAX_FILES and path.stat().st_size <= room and name.isprintable():
                    files[name] = path.read_bytes()
                    room -= len(files[name])
                    continue
            left_out[name] = ascii(name)
    if left_out:
        notices.append(
            f"These output files were unreadable, or past the limit of {_MAX_FILES} files and "
            f"{_MAX_FILES_MB} MB, and were left out: {', '.join(left_out.values()):.200}."
        )
    return files, notices
