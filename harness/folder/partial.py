"""Progress files: what an attempt has reached, for as long as it has no result.

Each is `partial/NAME.jsonl`, where NAME is that of the attempt's record. Its worker only appends to
it, so publishing costs as little in the twelfth hour as in the first. A line is one JSON object:

    {"started_at": ..., "trace": [new rows], "best": {the best solution, if it has changed}}
    {"report": {the fields of a `ProgressReport`}}

Every write ends with a report, so `status` reads only the file's end. A requeued attempt goes on in
the same file, with another `started_at`. Readers skip a line that a kill or a full disk cut short.
"""

import contextlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import AwareDatetime, BaseModel

from slurm.logs import tail

_REPORT = '{"report": '
_TAIL_BYTES = (2**10, 2**24)
"""The second size is needed only while a long line is being written, or after it was cut short."""


class ProgressReport(BaseModel):
    """Where an attempt runs, and how far its solve had got after `time_s` seconds."""

    started_at: AwareDatetime
    node: str
    job: str | None = None
    time_s: float = 0.0
    incumbent: float | None = None
    bound: float | None = None
    gap: float | None = None


@dataclass
class PartialWork:
    """All that one start of an attempt has published."""

    report: ProgressReport
    trace: list[dict[str, Any]] = field(default_factory=list)
    best: dict[str, Any] = field(default_factory=dict)
    """The record columns that describe the best solution, such as `objective` and `opened`."""


def append(
    path: Path,
    report: ProgressReport,
    trace: Sequence[Mapping[str, Any]] = (),
    best: Mapping[str, Any] | None = None,
) -> None:
    """Add a report to a progress file, with the trace rows and the solution that are new."""
    work = {"started_at": report.started_at.isoformat(), "trace": trace, "best": best}
    lines = [json.dumps(work, default=lambda array: array.tolist())] if trace or best else []
    lines.append(f"{_REPORT}{report.model_dump_json()}}}")
    path.parent.mkdir(exist_ok=True)
    with path.open("ab") as file:
        file.write("\n".join(["", *lines]).encode())


def last_report(path: Path) -> ProgressReport | None:
    """Read the latest report in a progress file, or return None if there is none."""
    for size in _TAIL_BYTES:
        text = tail(path, size)
        for line in reversed(text.split(f"\n{_REPORT}")[1:]):
            with contextlib.suppress(ValueError):
                return ProgressReport.model_validate_json(line.partition("\n")[0].rstrip()[:-1])
        if not text:
            break
    return None


def read(path: Path) -> list[PartialWork]:
    """Read the work of each start in a progress file, oldest first, unless it had done none."""
    starts: dict[str, PartialWork] = {}
    unreported: dict[str, Any] = {}
    for line in _lines(path):
        with contextlib.suppress(ValueError, TypeError, KeyError):
            if "report" not in line:
                unreported = line
                continue
            report = ProgressReport.model_validate(line["report"])
            work = starts.setdefault(report.started_at.isoformat(), PartialWork(report))
            work.report = report
            if unreported.get("started_at") == report.started_at.isoformat():
                work.trace += map(dict, unreported["trace"])
                work.best = dict(unreported["best"] or work.best)
            unreported = {}
    return [work for work in starts.values() if work.report.time_s]


def _lines(path: Path) -> Iterator[dict[str, Any]]:
    with contextlib.suppress(OSError), path.open("rb") as file:
        for text in file:
            with contextlib.suppress(ValueError, RecursionError):
                if isinstance(line := json.loads(text), dict):
                    yield line
