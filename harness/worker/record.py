"""Build the fields of a record from a run, its resources and its result."""

import socket
from collections.abc import Mapping, Sequence
from dataclasses import fields
from datetime import UTC, datetime
from functools import cache
from typing import Any

from harness.folder.manifest import FORMAT_VERSION
from harness.support import provenance
from harness.sweep.runs import Run
from slurm.resources import Resources
from solver.result import Iteration, Result
from solver.support.cores import available_cores


@cache
def software() -> dict[str, str]:
    """Describe the CPU and the code. It is cached, since forks run the code loaded at the start."""
    return {
        "cpu_model": provenance.cpu_model(),
        "package_version": provenance.package_version(),
        "code_revision": provenance.code_revision(),
    }


def begin_record(run: Run, attempt: int, granted: Resources | None) -> dict[str, Any]:
    """Collect the fields that are known before the solve, during which the source may be edited.

    `granted` is None for a solve outside a sweep, which has the whole machine.
    """
    from harness.folder.schema import run_row

    return run_row(run) | {
        "attempt": attempt,
        "cause": None,
        "host": socket.gethostname(),
        **software(),
        "cores": granted.cores if granted else available_cores(),
        "mem_gb": granted.mem_gb if granted else None,
        "resources_raised": granted.raised if granted else False,
        "suspended": False,
        "slurm_job": provenance.slurm_job(),
        "started_at": datetime.now(UTC),
        "format_version": FORMAT_VERSION,
        "runs_at_once": granted.at_once if granted else 1,
        "requeues": 0,
        "metrics": None,
        "outputs": (),
    }


def error_result(
    error: Exception, time_s: float, threads: int, trace: Sequence[Iteration]
) -> Result:
    """Make the result, with status `error`, of a solve that ended in an exception."""
    return Result(
        status="error",
        message=" ".join(f"{type(error).__name__}: {error}".split()),
        time_s=time_s,
        iterations=trace[-1].iteration if trace else 0,
        threads=threads,
        trace=tuple(trace),
    )


def finish_record(begun: Mapping[str, Any], result: Result) -> dict[str, Any]:
    """Add the result and the peak memory to the fields from `begin_record`."""
    from harness.folder.schema import NOT_IN_RECORD

    names = (field.name for field in fields(result) if field.name not in NOT_IN_RECORD)
    outcome = {name: getattr(result, name) for name in names}
    # A file name that is not UTF-8 may have found its way into the message.
    outcome["message"] = result.message.encode(errors="backslashreplace").decode()
    return {**begun, "peak_memory_mb": provenance.peak_memory_mb(), **outcome}
