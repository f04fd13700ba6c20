"""The progress line and the result that `cutsweep solve` prints."""

import contextlib
import json
import math
import os
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from textwrap import fill
from typing import Any

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from harness.support.system import flush_all
from harness.support.terminal import duration
from solver.result import Iteration, Result

_LINE_INTERVAL_S = 5.0


@contextlib.contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Send standard output to standard error, including that of C libraries such as Gurobi."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        flush_all()
        os.dup2(original, 1)
        os.close(original)


@contextlib.contextmanager
def live_progress(title: str) -> Iterator[Callable[[Iteration], None]]:
    """Yield a function that shows an iteration on standard error.

    A terminal shows one changing line. A file or pipe gets a new line every few seconds.
    """
    console = Console(stderr=True)
    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    progress = Progress(*columns, console=console, transient=True)
    task = progress.add_task(title)
    next_line_s = _LINE_INTERVAL_S

    def show(row: Iteration) -> None:
        nonlocal next_line_s
        line = (
            f"iteration {row.iteration}  bound {_number(row.bound)}  "
            f"incumbent {_number(row.incumbent)}  {_effort(row)}"
        )
        if console.is_terminal:
            progress.update(task, description=line)
        elif row.time_s >= next_line_s:
            next_line_s = row.time_s + _LINE_INTERVAL_S
            print(f"{row.time_s:.0f} s  {line}", file=sys.stderr, flush=True)

    with progress if console.is_terminal else contextlib.nullcontext():
        yield show


def describe(result: Result, plan: list[tuple[str, str]]) -> str:
    """Format a result as labelled lines. `plan` holds the lines that describe its solution."""
    lines = [("status", result.status + (f": {result.message}" if result.message else ""))]
    if result.objective is not None:
        lines.append(("objective", _number(result.objective)))
    if result.bound is not None:
        gap = "" if result.final_gap is None else f"  (gap {result.final_gap:.4%})"
        lines.append(("bound", _number(result.bound) + gap))
    lines += plan
    if result.auto_choice:
        lines.append(("auto chose", result.auto_choice))
    is_open = result.status in ("time_limit", "interrupted")
    split = (
        f"master {result.master_time_s:.2f}, subproblems {result.subproblem_time_s:.2f}, "
        f"filter {result.filter_time_s:.2f}, handover {result.handover_time_s:.2f}"
    )
    lines += [
        ("time", f"{result.time_s:.2f} s  ({split})"),
        ("iterations", str(result.iterations)),
        ("cuts", f"{result.cuts_added} added of {result.cuts_generated}"),
        *(("proof", _effort(row)) for row in result.trace[-1:] if row.proof_time_s and is_open),
        *(("note", notice) for notice in result.notices),
    ]
    width = max(40, shutil.get_terminal_size((10**6, 0)).columns)
    return "\n".join(
        fill(text, width, initial_indent=f"  {name:<11}", subsequent_indent=" " * 13)
        for name, text in lines
    )


def as_json(record: Mapping[str, Any]) -> str:
    """Format a record as strict JSON, in which an infinite or undefined number becomes null."""
    finite = {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in record.items()
    }
    return json.dumps(finite, default=datetime.isoformat)


def _effort(row: Iteration) -> str:
    if row.settled is None:
        return f"cuts {row.cuts_added} of {row.pool_size}"
    left = f", proof in about {duration(row.proof_time_s)}" if row.proof_time_s else ""
    return f"settled {100 * row.settled:.3g}% of the topologies{left}"


def _number(value: float | None) -> str:
    return "none" if value is None else f"{value:.8g}"
