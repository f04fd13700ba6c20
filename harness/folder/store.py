"""The record store: a record, a trace and any output files for each attempt, written once.

A record's footer holds a *stamp*: a checksum of the file and the few fields that `status` needs.
Scanning reads only stamps, so it needs no Parquet library and still notices any damage.
"""

import contextlib
import json
import os
import re
import secrets
import shutil
import zlib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from harness.support.files import create_file, replace_file
from solver import errata

_ATTEMPT = r"([0-9a-f]{16})\.([0-9]+)(?:-([0-9a-f]+))?"
"""Matches a run's id, an attempt's number and, from format 3 on, the token of its batch."""
_NAME = re.compile(rf"{_ATTEMPT}(\.[0-9a-f]{{8}})?\.parquet")
_PARTIAL_NAME = re.compile(rf"{_ATTEMPT}\.jsonl")
_STAMP_PREFIX = b"cutsweep-stamp:"
_BLANK_CHECKSUM = b"00000000"
"""Holds the checksum's place in the file while the checksum is being computed."""
_STAMP_MESSAGE_LENGTH = 500  # `status` shows only a message's start. The record has all of it.


@dataclass(frozen=True, slots=True)
class Stored:
    """One record file, as its stamp describes it."""

    run_id: str
    attempt: int
    path: Path
    merged: bool = False
    """Whether the record was copied from another folder, which numbered the attempt."""
    batch: str = ""
    """The token of the batch that made the attempt, or "" if the file's name does not say."""
    status: str | None = None
    """The status of the run, or None if the file is damaged. `message` then names the damage."""
    cause: str | None = None
    message: str = ""
    time_s: float = 0.0
    started_at: str = ""
    code_revision: str = ""
    token: str = ""
    """A random id that links the record to its trace, and is unique across merged folders."""
    supersedes: tuple[str, ...] = ()
    """The tokens of the results that this attempt was launched to replace."""
    longer_limit: float = 0.0
    """The time limit that `resume --time-limit` gave this attempt, or 0 for none."""
    requeues: int = 0
    """How often the attempt's task had been requeued when the attempt started."""

    @property
    def unique_name(self) -> str:
        """A name that no other record has, in any folder. The attempt's other files bear it."""
        return f"{self.run_id}.{self.attempt}.{self.token}"

    @property
    def sound(self) -> bool:
        """Whether the file is undamaged."""
        return self.status is not None

    @property
    def is_result(self) -> bool:
        """Whether the file is undamaged and the attempt did not end in an error."""
        return self.status not in (None, "error")

    @property
    def is_complete(self) -> bool:
        """Whether the solver ran to an answer or to its time limit."""
        return self.is_result and self.status != "memory_limit"

    def fell_short_of(self, longer_limit: float) -> bool:
        """Whether the attempt timed out under a limit that was shorter than `longer_limit`."""
        return self.status == "time_limit" and self.longer_limit < longer_limit

    @property
    def is_outdated(self) -> bool:
        """Whether a known fault of an earlier release affects this result.

        The stamp does not say, so this loads pyarrow and reads the record itself.
        """
        return errata.outdated(_notices(self)) is not None


def choose(attempts: Iterable[Stored]) -> Stored | None:
    """Choose the attempt that counts as a run's result, or None if all records are damaged.

    It is the lowest-numbered one that ran to an answer or to its time limit, and among equal
    numbers the one that started first. How long an attempt took plays no part, so repeating a run
    cannot improve its time. Failing that, it is the last `memory_limit`, or else the last `error`.

    A later attempt replaces an earlier result only if `valid_results` drops the earlier one, or if
    a known fault of an earlier release affects it.
    """
    sound = [stored for stored in attempts if stored.sound]
    sound.sort(key=lambda stored: (stored.attempt, stored.started_at, stored.token))
    complete = valid_results(sound)
    if len({stored.code_revision for stored in complete}) > 1:
        complete.sort(key=lambda stored: stored.is_outdated)
    if complete:
        return complete[0]
    incomplete = [stored for stored in sound if stored.is_result] or sound
    return incomplete[-1] if incomplete else None


def valid_results(attempts: Iterable[Stored]) -> list[Stored]:
    """Keep the attempts that ran to an answer or to their time limit, except those that `resume`
    replaced on request and those that timed out under a shorter limit than another had."""
    complete = [stored for stored in attempts if stored.is_complete]
    if len(complete) < 2:
        return complete
    replaced = {token for stored in complete for token in stored.supersedes}
    complete = [stored for stored in complete if stored.token not in replaced]
    longest = max(stored.longer_limit for stored in complete)
    return [stored for stored in complete if not stored.fell_short_of(longest)]


class Store:
    """Reads and writes the records of the sweep folder at `path`, and the files beside them.

    A `batch` argument is the token of the batch that made the attempt. It is part of the record's
    name, because a folder and its copy number their attempts alike, and one may be copied onto the
    other.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._records = path / "records"

    def record_path(self, run_id: str, attempt: int, batch: str = "") -> Path:
        return self._records / f"{_attempt_name(run_id, attempt, batch)}.parquet"

    def partial_path(self, run_id: str, attempt: int, batch: str = "") -> Path:
        return self._path / f"partial/{_attempt_name(run_id, attempt, batch)}.jsonl"

    def trace_path(self, stored: Stored) -> Path:
        return self._path / f"traces/{stored.unique_name}.parquet"

    def cuts_path(self, stored: Stored) -> Path:
        return self._path / f"cuts/{stored.unique_name}.parquet"

    def outputs_path(self, stored: Stored) -> Path:
        """Return the folder with the files that an external solver declared as its `outputs`."""
        return self._path / "outputs" / stored.unique_name

    def get(self, run_id: str, attempt: int, batch: str = "") -> Stored | None:
        """Find the record, damaged or not, of an attempt made in this folder, or return None."""
        for token in dict.fromkeys((batch, "")):
            if (path := self.record_path(run_id, attempt, token)).is_file():
                return _with_stamp(Stored(run_id, attempt, path, batch=token))
        return None

    def partial_files(self) -> list[tuple[str, int, str]]:
        """List the run id, attempt and batch of each progress file, in order of attempt."""
        matches = map(_PARTIAL_NAME.fullmatch, _names_in(self._path / "partial"))
        return sorted((match[1], int(match[2]), match[3] or "") for match in matches if match)

    def scan(
        self, seen: dict[str, Stored] | None = None, run_id: str = ""
    ) -> dict[str, list[Stored]]:
        """List every record file, damaged or not, by run id and in order of attempt.

        `seen` is a cache by file name: files in it are not read again, and undamaged ones join it.
        With a `run_id`, only that run's records are read.
        """
        seen = {} if seen is None else seen
        names = sorted(name for name in _names_in(self._records) if name.startswith(run_id))
        matches = [match for match in map(_NAME.fullmatch, names) if match]
        found = defaultdict(list)
        for match in sorted(matches, key=lambda match: int(match[2])):
            name, run, attempt, batch, token = match.group(0, 1, 2, 3, 4)
            stored = seen.get(name) or _with_stamp(
                Stored(run, int(attempt), self._records / name, bool(token), batch or "")
            )
            found[run].append(stored)
            if stored.sound:
                seen[name] = stored
        return dict(found)

    def write(
        self,
        record: Mapping[str, Any],
        trace: Sequence[Mapping[str, Any]],
        supersedes: Sequence[str] = (),
        longer_limit: float = 0.0,
        *,
        batch: str = "",
        outputs: Mapping[str, bytes] | None = None,
        cuts: Any = None,
    ) -> Stored:
        """Store one attempt durably. Raise FileExistsError if it already has a record.

        `outputs` holds an external solver's output files, by their relative paths, and `cuts` is
        the Arrow table of a cut log. A write that fails leaves no file, so it can be tried again.
        """
        from harness.folder import schema

        identity = {"run_id": record["run_id"], "attempt": record["attempt"]}
        stamp = {
            "status": record["status"],
            "cause": record["cause"],
            "message": record["message"][:_STAMP_MESSAGE_LENGTH],
            "time_s": record["time_s"],
            "started_at": record["started_at"].isoformat(timespec="microseconds"),
            "code_revision": record["code_revision"],
            "token": secrets.token_hex(4),
            "supersedes": tuple(supersedes),
            "longer_limit": longer_limit,
            "requeues": record["requeues"],
        }
        path = self.record_path(**identity, batch=batch)
        stored = Stored(**identity, path=path, batch=batch, **stamp)
        files = {self.outputs_path(stored) / name: data for name, data in (outputs or {}).items()}
        record = {**record, "outputs": [file.relative_to(self._path).as_posix() for file in files]}
        rows = [{**identity, **row} for row in trace]
        files[self.trace_path(stored)] = encode(rows, schema.TRACE, identity)
        if cuts is not None:
            files[self.cuts_path(stored)] = _encode_table(cuts, identity, compression="zstd")
        try:
            for file, data in files.items():
                create_file(file, data)
            # The record goes last: where there is a record, there are its other files.
            create_file(path, encode([record], schema.RECORD, identity | stamp))
        except OSError:
            shutil.rmtree(self.outputs_path(stored), ignore_errors=True)
            for file in files:
                with contextlib.suppress(OSError):
                    file.unlink()
            raise
        return stored

    def copy_record(self, other: "Store", stored: Stored) -> None:
        """Copy a record and its other files from another folder.

        The copy's name includes its token, so it cannot clash with an attempt made here.
        """
        outputs = other.outputs_path(stored).rglob("*")
        for source in (other.trace_path(stored), other.cuts_path(stored), *outputs):
            target = self._path / source.relative_to(other._path)
            if source.is_file() and not target.exists():
                create_file(target, source.read_bytes())
        # Only a damaged copy of this very record can be in the way.
        replace_file(self._records / f"{stored.unique_name}.parquet", stored.path.read_bytes())


def _attempt_name(run_id: str, attempt: int, batch: str) -> str:
    return f"{run_id}.{attempt}-{batch}" if batch else f"{run_id}.{attempt}"


def _names_in(folder: Path) -> list[str]:
    return os.listdir(folder) if folder.is_dir() else []  # noqa: PTH208


def read_stamp(path: Path) -> dict[str, Any]:
    """The stamp of a record or trace. Raise ValueError, with the reason, if the file is damaged."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise ValueError(f"it cannot be read: {error.strerror}") from None
    if not data.endswith(b"PAR1"):
        raise ValueError("it is truncated")
    start = data.rfind(_STAMP_PREFIX) + len(_STAMP_PREFIX)
    end = start + len(_BLANK_CHECKSUM)
    if data[start:end] != _checksum(data[:start] + _BLANK_CHECKSUM + data[end:]):
        raise ValueError("its checksum does not match")
    return json.loads(data[end : data.index(b"\n", end)])


def _with_stamp(file: Stored) -> Stored:
    try:
        stamp = read_stamp(file.path)
        if (stamp["run_id"], stamp["attempt"]) != (file.run_id, file.attempt):
            raise ValueError("it holds another attempt than its name says")
    except ValueError as error:
        return replace(file, message=str(error))
    known = {name: value for name, value in stamp.items() if name in Stored.__dataclass_fields__}
    known["supersedes"] = tuple(known.get("supersedes", ()))
    return Stored(path=file.path, merged=file.merged, batch=file.batch, **known)


@cache
def _notices(stored: Stored) -> list[str]:
    import pyarrow.parquet as pq

    (notices,) = pq.ParquetFile(stored.path).read(["notices"])["notices"].to_pylist()
    return notices or []


def encode(rows: Sequence[Mapping[str, Any]], schema: Any, stamp: Mapping[str, Any]) -> bytes:
    """Make the bytes of a Parquet file of `rows`, with `stamp` and a checksum in its footer."""
    import pyarrow as pa

    return _encode_table(pa.Table.from_pylist(list(rows), schema), stamp)


def _encode_table(table: Any, stamp: Mapping[str, Any], compression: str = "snappy") -> bytes:
    import pyarrow as pa
    import pyarrow.parquet as pq

    # A message that quotes the stamp's prefix must not be mistaken for the start of the stamp.
    fields = (
        json.dumps(stamp).encode().replace(_STAMP_PREFIX, _STAMP_PREFIX.replace(b":", b"\\u003a"))
    )
    sink = pa.BufferOutputStream()
    plain = {"store_schema": False, "write_statistics": False, "use_dictionary": False}
    with pq.ParquetWriter(sink, table.schema, compression=compression, **plain) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata(
            {b"cutsweep": _STAMP_PREFIX + _BLANK_CHECKSUM + fields + b"\n"}
        )
    data = sink.getvalue().to_pybytes()
    start = data.rfind(_STAMP_PREFIX) + len(_STAMP_PREFIX)
    return data[:start] + _checksum(data) + data[start + len(_BLANK_CHECKSUM) :]


def _checksum(data: bytes) -> bytes:
    return b"%08x" % zlib.crc32(data)
