"""A sweep's state as `status` shows it, both as JSON data and as text."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from statistics import fmean
from typing import Any

from harness.state.sweep_state import RunState, SweepState
from harness.support import provenance
from harness.support.terminal import count, duration
from harness.sweep.runs import Run
from slurm import logs
from slurm.failures import CANCELLED, CAUSES, Failure, Retry

_EXAMPLES = 3
"""Failed runs shown per cause. The JSON lists them all."""
_LINE_LENGTH = 300
_STOPS = {
    "cancel": "The sweep was stopped by `cutsweep cancel`.",
    "max_failures": "The sweep was stopped by max_failures: too many runs in a row have failed.",
}


def as_dict(state: SweepState) -> dict[str, Any]:
    """Return what `status --json` prints. Its keys are public, and docs/cluster.md lists them."""
    folder = state.folder
    blocked = Counter((attempt.detail, attempt.hint) for attempt in state.blocked)
    likely, longest = (None, None) if state.scheduler_error else time_left(state.runs)
    failed = [(each, each.failure) for each in state.runs if each.failure]
    groups = [(cause, [pair for pair in failed if pair[1].cause is cause]) for cause in CAUSES]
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
                "runs": [_failed_run(*pair, folder.slurm.max_attempts) for pair in group],
            }
            for cause, group in groups
            if group
        ],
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
    failed = {each.run.run_id: each.run for each in state.runs if each.failure}
    return "\n".join(_lines(as_dict(state), display_counts(state), failed))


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


def time_left(runs: Sequence[RunState]) -> tuple[float | None, float | None]:
    """Estimate the likely and the longest time, in seconds, until the active runs have ended.

    Both assume that as many runs run at once as now, and are None while none is running. The likely
    time of a run is the mean of its instance's finished runs, or else of all finished runs.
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
            spent, limit = _spent_s(each), each.run.value("time_limit")
            usual = min(means.get(each.run.instance_hash, overall), limit)
            longest.append(max(0.0, limit - spent))
            # A run that has already taken longer than usual is expected to take twice that.
            likely.append(usual - spent if usual > spent else min(spent, longest[-1]))
    return _makespan(likely, running) if times else None, _makespan(longest, running)


def _spent_s(each: RunState) -> float:
    if each.state != "running" or each.last is None:
        return 0.0
    started = logs.started_at(each.last.log)
    return max(0.0, (datetime.now(UTC) - started).total_seconds()) if started else 0.0


def _makespan(durations: Sequence[float], at_once: int) -> float:
    return max(sum(durations) / at_once, *durations)


def _failed_run(each: RunState, failure: Failure, max_attempts: int) -> dict[str, Any]:
    return {
        "run_id": each.run.run_id,
        "instance": each.run.instance,
        "config": each.run.config,
        "attempts": each.next_attempt - 1,
        "resumable": each.is_due(max_attempts),
        "evidence": failure.evidence,
    }


def _lines(
    data: Mapping[str, Any], counts: Mapping[str, int], failed: Mapping[str, Run]
) -> Iterator[str]:
    yield f"{data['name']}: {count(data['total'], 'run')}: {format_counts(counts)}"
    if data["stopped_by"]:
        yield _STOPS[data["stopped_by"]]
    yield from retired_lines(data["retired"], data["folder"])
    if data["results"]:
        yield f"Results: {format_counts(data['results'])}"
    if data["waiting"]:
        yield f"SLURM says: {format_counts(data['waiting'])}"
    for group in data["blocked"]:
        yield f"{count(group['runs'], 'run')} can never start: {group['reason']}. {group['remedy']}"
        yield "  Then `submit` the sweep file again, which replaces its queued jobs."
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
    for group in data["failures"]:
        if (group["cause"], data["stopped_by"]) != (CANCELLED.name, "cancel"):
            yield from _failure_lines(group, failed)
    if data["unsubmitted"] or any(r["resumable"] for g in data["failures"] for r in g["runs"]):
        yield f"\nTo go on: cutsweep resume {shlex.quote(data['folder'])}"


def _failure_lines(group: Mapping[str, Any], failed: Mapping[str, Run]) -> Iterator[str]:
    runs = group["runs"]
    yield f"\n{group['cause']}: {count(len(runs), 'run')}. {group['remedy']}"
    if group["passing"] and (spent := sum(not run["resumable"] for run in runs)):
        yield f"  {spent} of these runs reached max_attempts, so only `resume --all` repeats them."
    for run in runs[:_EXAMPLES]:
        yield f"  {run['run_id']}  {run['instance']}, {failed[run['run_id']].label}"
        yield f"    {run['evidence'][:_LINE_LENGTH]}"
    if len(runs) > _EXAMPLES:
        yield f"  and {len(runs) - _EXAMPLES:,} more, which `status --json` lists"
