"""A sweep's state as `status` shows it, both as JSON data and as text."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from harness.folder.sweep_folder import SweepFolder
from harness.state.final_jobs import FinalJobs
from harness.state.poller import MOVED
from harness.state.progress import format_progress, node_of, progress_of, requeues_by_run
from harness.state.sweep_state import RunState, SweepState
from harness.support import provenance
from harness.support.terminal import count, duration
from harness.sweep.runs import Run
from slurm.failures import CANCELLED, CAUSES, Failure, Retry

_EXAMPLES = 3
"""Failed runs shown per cause. The JSON lists them all."""
_RUNNING_SHOWN = 20
_NODES_SHOWN = 5
_LINE_LENGTH = 300
_FINAL_JOB_LINES = {
    "queued": "The final job {job} is queued. It will write the report when the runs have ended.",
    "running": "The final job {job} is running.",
    "done": "The final job {job} has written the report. Its log is {log}",
    "failed": "The final job {job} has ended without a report. Its log is {log}",
}
_STOPS = {
    "cancel": "The sweep was stopped by `cutsweep cancel`.",
    "max_failures": "The sweep was stopped by max_failures: too many runs in a row have failed.",
}


def as_dict(state: SweepState) -> dict[str, Any]:
    """Return what `status --json` prints. Its keys are public, and docs/cluster.md lists them."""
    folder = state.folder
    blocked = Counter((attempt.detail, attempt.hint) for attempt in state.blocked)
    progress = [
        progress_of(folder.store, each.run, each.last)
        for each in state.runs
        if each.state == "running" and each.last
    ]
    elapsed_s = {entry["run_id"]: entry["elapsed_s"] for entry in progress}
    likely, longest = (None, None) if state.scheduler_error else time_left(state.runs, elapsed_s)
    failed = [
        (each.failure.cause, _failed_run(folder, each, each.failure))
        for each in state.runs
        if each.failure
    ]
    groups = [(cause, [run for own, run in failed if own is cause]) for cause in CAUSES]
    nodes = Counter(run["node"] for cause, run in failed if run["node"] and cause is not CANCELLED)
    details = (each.last.detail for each in state.runs if each.last and each.last.active)
    return {
        "name": folder.name,
        "folder": str(folder.path),
        "total": len(state.runs),
        **state.counts(),
        "cancelled": sum(each.is_cancelled for each in state.runs),
        "stopped_by": state.stopped_by,
        "retired": state.retired_counts(),
        "results": dict(Counter(each.result.status for each in state.runs if each.result)),
        "waiting": dict(Counter(word for word in details if word not in ("", "None", "RUNNING"))),
        "blocked": [
            {"reason": reason, "remedy": hint, "runs": number}
            for (reason, hint), number in blocked.items()
        ],
        "failures": [
            {
                "cause": cause.name,
                "remedy": cause.remedy,
                "passing": cause.retry is not Retry.ON_REQUEST,
                "runs": group,
            }
            for cause, group in groups
            if group
        ],
        "failures_by_node": dict(nodes.most_common()),
        "progress": progress,
        "requeued": requeues_by_run(state.runs),
        "final_job": _final_job(state),
        "notices": state.notices,
        "time_left_s": likely,
        "time_left_at_most_s": longest,
        "code_revisions": code_revisions(state),
        "scheduler_error": str(state.scheduler_error) if state.scheduler_error else None,
        "accounting_error": str(state.accounting_error) if state.accounting_error else None,
    }


def format_counts(counts: Mapping[str, int]) -> str:
    """Format counts as in "3 done, 1 failed", leaving out those that are zero."""
    return ", ".join(f"{number:,} {state}" for state, number in counts.items() if number)


def retired_lines(counts: Mapping[str, int], folder: str | Path) -> Iterator[str]:
    """Explain what will happen to the queued and running attempts of retired runs."""
    if any(counts.values()):
        yield f"Retired runs, no longer in the sweep file: {format_counts(counts)}."
    if counts["queued"]:
        yield "  The queued ones end without solving when their turn comes."
    if counts["running"]:
        quoted = shlex.quote(str(folder))
        yield "  The running ones go on, and new runs may have to wait for them. To stop all runs"
        yield f"  and launch the current ones: cutsweep cancel {quoted} && cutsweep resume {quoted}"


def describe(state: SweepState) -> str:
    """Return the text that `status` prints."""
    runs = {each.run.run_id: each.run for each in state.runs}
    return "\n".join(_lines(as_dict(state), display_counts(state), runs))


def display_counts(state: SweepState) -> dict[str, int]:
    """Count the runs by state. Unlike in the JSON, cancelled runs do not count as failed."""
    counts, cancelled = state.counts(), sum(each.is_cancelled for each in state.runs)
    return counts | {"failed": counts["failed"] - cancelled, "cancelled": cancelled}


def code_revisions(state: SweepState) -> list[str]:
    """List the revisions of the code that made the results, or that unfinished runs will load."""
    revisions = {each.result.code_revision for each in state.runs if each.result}
    if not all(each.result for each in state.runs):
        revisions.update(attempt.batch.code_revision for attempt in state.active)
        revisions.add(provenance.code_revision())
    return sorted(revisions)


def code_warning(revisions: Sequence[str]) -> str:
    return (
        f"Caution: the code changed during this sweep (revisions {', '.join(revisions)}), so its"
        " times may not be comparable."
    )


def time_left(
    runs: Sequence[RunState], elapsed_s: Mapping[str, float]
) -> tuple[float | None, float | None]:
    """Estimate the likely and the longest time, in seconds, until the active runs have ended.

    Both assume that as many runs run at once as now, and are None while none is running. The likely
    time of a run is the mean of its instance's finished runs, or else of all finished runs.
    `elapsed_s` holds the time that each running run has had, by its id.
    """
    running = sum(each.state == "running" for each in runs)
    if not running:
        return None, None
    times = defaultdict(list)
    for each in runs:
        if each.result:
            times[each.run.instance_hash].append(each.result.time_s)
    means = {instance: fmean(values) for instance, values in times.items()}
    overall = fmean(time for values in times.values() for time in values) if times else 0.0

    likely, longest = [], []
    for each in runs:
        if each.state in ("queued", "running"):
            # An attempt keeps the limit that it was launched with, even if the run's is raised.
            limit = (each.last and each.last.resources.longer_limit) or each.run.stated_limit
            spent = elapsed_s.get(each.run.run_id, 0.0)
            usual = min(means.get(each.run.instance_hash, overall), limit)
            longest.append(max(0.0, limit - spent))
            # A run that has already taken longer than usual is expected to take twice that.
            likely.append(usual - spent if usual > spent else min(spent, longest[-1]))
    return _makespan(likely, running) if times else None, _makespan(longest, running)


def _makespan(durations: Sequence[float], at_once: int) -> float:
    return max(sum(durations) / at_once, *durations)


def _final_job(state: SweepState) -> dict[str, Any] | None:
    if not state.final_jobs:
        return None
    last = state.final_jobs[-1]
    log = FinalJobs(state.folder.path).log(last.job)
    return {"job": last.job.job_id, "state": last.state, "remedy": last.hint, "log": str(log)}


def _failed_run(folder: SweepFolder, each: RunState, failure: Failure) -> dict[str, Any]:
    return {
        "run_id": each.run.run_id,
        "instance": each.run.instance,
        "config": each.run.config,
        "attempts": each.next_attempt - 1,
        "resumable": each.is_due(folder.slurm.max_attempts),
        "evidence": failure.evidence,
        "node": node_of(folder.store, each.last) if each.last else None,
    }


def _lines(
    data: Mapping[str, Any], counts: Mapping[str, int], runs: Mapping[str, Run]
) -> Iterator[str]:
    yield f"{data['name']}: {count(data['total'], 'run')}: {format_counts(counts)}"
    if data["stopped_by"]:
        yield _STOPS[data["stopped_by"]]
    yield from retired_lines(data["retired"], data["folder"])
    if data["results"]:
        yield f"Results: {format_counts(data['results'])}"
    if data["waiting"]:
        yield f"SLURM says: {format_counts(data['waiting'])}"
    if requeued := data["requeued"]:
        run_id = max(requeued, key=requeued.get)
        yield (
            f"Requeued by SLURM: {count(len(requeued), 'run')}, up to"
            f" {count(requeued[run_id], 'time')} ({run_id}  {_name(runs[run_id])})"
        )
    for group in data["blocked"]:
        yield f"{count(group['runs'], 'run')} can never start: {group['reason']}. {group['remedy']}"
        # After a move, the sweep file would make a new folder at the old path.
        if group["reason"] != MOVED:
            yield "  Then `submit` the sweep file again, which replaces its queued jobs."
    yield from data["notices"]
    if (final := data["final_job"]) and final["state"] in _FINAL_JOB_LINES:
        yield _FINAL_JOB_LINES[final["state"]].format(**final)
        if final["remedy"]:
            yield f"  It can never start. {final['remedy']}"
    if data["time_left_at_most_s"] is not None:
        likely = "" if data["time_left_s"] is None else f"about {duration(data['time_left_s'])}; "
        longest = duration(data["time_left_at_most_s"])
        yield f"Time left at this pace: {likely}{longest} if every run reaches its limit"
    if data["scheduler_error"]:
        yield f"The scheduler could not be asked: {data['scheduler_error']}"
        yield "Queued and running runs are shown as they were last seen."
    if data["accounting_error"]:
        yield f"SLURM's accounting could not be asked: {data['accounting_error']}"
    if len(data["code_revisions"]) > 1:
        yield code_warning(data["code_revisions"])
    if wrong := data["results"].get("cut_error"):
        yield (
            f"Caution: the answers of {count(wrong, 'run')} failed their final check (cut_error)."
            " Do not use those objectives."
        )
    if data["progress"]:
        yield from _progress_lines(data["progress"], runs)
    for group in data["failures"]:
        if (group["cause"], data["stopped_by"]) != (CANCELLED.name, "cancel"):
            yield from _failure_lines(group, runs)
    if sum(data["failures_by_node"].values()) > 1:
        nodes = [f"{number:,} on {node}" for node, number in data["failures_by_node"].items()]
        more = ", ..." if len(nodes) > _NODES_SHOWN else ""
        yield f"\nFailures by node: {', '.join(nodes[:_NODES_SHOWN])}{more}"
    if data["unsubmitted"] or any(r["resumable"] for g in data["failures"] for r in g["runs"]):
        yield f"\nTo go on: cutsweep resume {shlex.quote(data['folder'])}"


def _progress_lines(progress: list[dict[str, Any]], runs: Mapping[str, Run]) -> Iterator[str]:
    """Tabulate the runs that have been running longest."""
    rows = [
        {"job": entry["job"] or "-", "node": entry["node"] or "-"}
        | format_progress(entry)
        | {"run": f"{entry['run_id'][:8]}  {_name(runs[entry['run_id']])}"}
        for entry in sorted(progress, key=lambda entry: -entry["elapsed_s"])[:_RUNNING_SHOWN]
    ]
    rows.insert(0, {heading: heading for heading in rows[0]})
    widths = {heading: max(len(row[heading]) for row in rows) for heading in rows[0]}
    yield "\nRunning:"
    for row in rows:
        yield "".join(f"  {text:{widths[heading]}}" for heading, text in row.items()).rstrip()
    yield from _rest(len(progress) - _RUNNING_SHOWN)


def _failure_lines(group: Mapping[str, Any], runs: Mapping[str, Run]) -> Iterator[str]:
    failed = group["runs"]
    yield f"\n{group['cause']}: {count(len(failed), 'run')}. {group['remedy']}"
    if group["passing"] and (spent := sum(not run["resumable"] for run in failed)):
        yield f"  {spent} of these runs reached max_attempts, so only `resume --all` repeats them."
    for run in failed[:_EXAMPLES]:
        where = f"  (on {run['node']})" if run["node"] else ""
        yield f"  {run['run_id']}  {_name(runs[run['run_id']])}{where}"
        yield f"    {run['evidence'][:_LINE_LENGTH]}"
    yield from _rest(len(failed) - _EXAMPLES)


def _rest(number: int) -> Iterator[str]:
    if number > 0:
        yield f"  and {number:,} more, which `status --json` lists"


def _name(run: Run) -> str:
    return f"{run.instance}, {run.label}"
