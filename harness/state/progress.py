"""How far running attempts have got, where attempts ran, and how often they were requeued."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

from harness.folder import partial
from harness.folder.partial import ProgressReport
from harness.folder.store import Store
from harness.state.attempts import Attempt
from harness.state.sweep_state import RunState
from harness.support.terminal import duration
from harness.sweep.runs import Run
from slurm import logs


def progress_of(store: Store, run: Run, attempt: Attempt) -> dict[str, Any]:
    """Describe a running attempt, as an entry of `progress` in `status --json`."""
    report = _last_report(store, attempt)
    started = report.started_at if report else None
    # A start mark near the log's end may be that of a requeue, which outdates the report.
    if report is None or logs.STARTED in logs.tail(attempt.log):
        marked = logs.started_at(attempt.log)
        if marked and (started is None or marked > started):
            report, started = None, marked
    job_id = attempt.batch.job_id
    return {
        "run_id": run.run_id,
        "instance": run.instance,
        "config": run.config,
        "job": f"{job_id}_{attempt.task}" if job_id else report and report.job,
        "node": _node(attempt, report),
        "elapsed_s": max(0.0, (datetime.now(UTC) - started).total_seconds()) if started else 0.0,
        "incumbent": report and report.incumbent,
        "bound": report and report.bound,
        "gap": report and report.gap,
        "reported_at_s": report and report.time_s,
        "requeues": attempt.requeues,
    }


def requeues_by_run(runs: Iterable[RunState]) -> dict[str, int]:
    """Count how often SLURM requeued each run's result or last attempt. Zeros are left out."""
    started: dict[str, set[int]] = {}
    counts = {}
    for each in runs:
        if each.result:
            counts[each.run.run_id] = each.result.requeues
        elif (last := each.last) and last.batch.place == "slurm":
            # One listing for each batch saves looking for the logs of thousands of queued runs.
            if last.batch.key not in started:
                started[last.batch.key] = last.ledger.started_indices(last.batch)
            if last.task in started[last.batch.key]:
                counts[each.run.run_id] = last.requeues
    return {run_id: times for run_id, times in counts.items() if times}


def node_of(store: Store, attempt: Attempt) -> str | None:
    """Name the node on which an attempt last ran, or return None if that is unknown."""
    return attempt.node or _node(attempt, _last_report(store, attempt))


def format_progress(entry: dict[str, Any]) -> dict[str, str]:
    """Format the elapsed time, incumbent, bound and gap of an entry from `progress_of`."""
    formats = {"incumbent": ".8g", "bound": ".8g", "gap": ".2%"}
    return {"elapsed": duration(entry["elapsed_s"])} | {
        name: "-" if entry[name] is None else format(entry[name], spec)
        for name, spec in formats.items()
    }


def _last_report(store: Store, attempt: Attempt) -> ProgressReport | None:
    path = store.partial_path(attempt.run_id, attempt.number, attempt.batch.token)
    return partial.last_report(path)


def _node(attempt: Attempt, report: ProgressReport | None) -> str | None:
    if attempt.batch.place == "local":
        return attempt.batch.host
    return attempt.node or (report.node if report else None)
