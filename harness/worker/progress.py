"""Publish a solve's progress, for `status` and in case the attempt is killed."""

import contextlib
import math
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from harness.folder import partial
from harness.folder.partial import ProgressReport
from solver.result import Iteration, Progress

INTERVAL_S = 30.0
_EARLIEST_S = 1.0
"""A run that is shorter than this never pays for a report during its solve."""
_COST = 0.002
"""The share of the solve's time that publishing may take. A slow disk gets fewer reports."""
_TRACE_COLUMNS = [column.name for column in fields(Iteration)]


def log(text: str) -> None:
    """Write a line to the run's log, which is standard error. A full disk does not stop the run."""
    with contextlib.suppress(OSError):
        print(f"cutsweep: {text}", file=sys.stderr, flush=True)


class Publisher:
    """Appends to an attempt's progress file, at most twice in any minute.

    The first report says that the attempt has started. The second comes with the first solution, or
    after 30 s if there is none by then. The third comes after a minute, and the others 30 s apart.
    `locate` returns the file's path, which changes if the sweep folder is moved.
    """

    def __init__(self, locate: Callable[[], Path], start: ProgressReport) -> None:
        self.trace: list[Iteration] = []
        """The iterations so far. They are all that is left if the solve ends in an exception."""
        self._locate, self._report, self._rows_published = locate, start, 0
        self._latest: Progress | None = None
        with contextlib.suppress(OSError):
            partial.append(locate(), start)
        self._started = time.monotonic()
        self._due_s, self._due_with_solution_s = INTERVAL_S, _EARLIEST_S

    def on_progress(self, progress: Progress) -> None:
        self._latest = progress
        if self.is_due(has_solution=progress.incumbent is not None):
            self.flush()

    def is_due(self, has_solution: bool = False) -> bool:
        due_s = self._due_with_solution_s if has_solution else self._due_s
        return time.monotonic() - self._started >= due_s

    def flush(self) -> None:
        """Publish what `on_progress` was last given, if that has not been done."""
        latest, self._latest = self._latest, None
        if latest:
            self.publish(
                latest.elapsed_s, latest.incumbent, latest.bound, latest.gap, latest.solution
            )

    def publish(
        self,
        time_s: float,
        incumbent: float | None,
        bound: float | None,
        gap: float | None,
        solution: Callable[[], Mapping[str, Any]],
    ) -> None:
        """Write a report now. `solution` is called only if the incumbent has changed."""
        began_s = time.monotonic() - self._started
        numbers = {"time_s": time_s, "incumbent": incumbent, "bound": bound, "gap": gap}
        report = self._report.model_copy(update={name: _finite(n) for name, n in numbers.items()})
        is_new = report.incumbent not in (None, self._report.incumbent)
        best = {"objective": report.incumbent, **solution()} if is_new else None
        rows = [
            {name: getattr(row, name) for name in _TRACE_COLUMNS}
            for row in self.trace[self._rows_published :]
        ]
        # If the disk is full, the solve goes on, and the next report makes up for this one.
        with contextlib.suppress(OSError):
            partial.append(self._locate(), report, rows, best)
            self._report, self._rows_published = report, self._rows_published + len(rows)
        if began_s >= INTERVAL_S:
            log(f"{time_s:.0f} s, bound {report.bound}, incumbent {report.incumbent}")
        cost_s = time.monotonic() - self._started - began_s
        self._due_s = max(began_s + max(INTERVAL_S, cost_s / _COST), 2 * INTERVAL_S)
        self._due_with_solution_s = self._due_s

    def discard(self) -> None:
        """Delete the progress file, once the attempt's result has been stored."""
        with contextlib.suppress(OSError):
            self._locate().unlink()


def _finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None
