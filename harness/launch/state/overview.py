"""A sweep's state as `status` shows it: first as data, then as text."""

import shlex
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from harness.launch.state import estimate, fairness
from harness.launch.state.survey import RunState, SweepState
from harness.support.terminal import count, duration
from slurm.failures import CANCELLED, CAUSES, Failure, Retry

_EXAMPLES = 3
"""Failed runs shown per cause. The JSON lists them all."""
_LINE_LENGTH = 300
_STOPS = {
    "cancel": "The sweep was stopped by `cutsweep cancel`.",
    "max_failures": "The sweep was stopped by max_failures: that many runs in a row have failed.",
}


def overview(state: SweepState) -> dict[str, Any]:
    folder = state.folder
    blocked = Counter((attempt.detail, attempt.cure) for attempt in state.blocked)
    likely, longest = (None, None) if state.scheduler_error else estimate.time_left(state.runs)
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
            {"reason": reason, "remedy": cure, "runs": number}
            for (reason, cure), number in blocked.items()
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
        "code_revisions": fairness.code_revisions(state),
        "scheduler_error": str(state.scheduler_error) if state.scheduler_error else None,
        "accounting_error": str(state.accounting_error) if state.accounting_error else None,
    }


def headline(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{number:,} {state}" for state, number in counts.items() if number)


def retired_lines(counts: Mapping[str, int], folder: str | Path) -> Iterator[str]:
    if any(counts.values()):
        yield f"Retired runs, no longer in the sweep file: {headline(counts)}."
    if counts["queued"]:
        yield "  The queued ones end without solving when their turn comes."
    if counts["running"]:
        quoted = shlex.quote(str(folder))
        yield "  The running ones go on, and new runs may have to wait for them. To stop all runs"
        yield f"  and launch the current ones: cutsweep cancel {quoted} && cutsweep resume {quoted}"


def describe(state: SweepState) -> str:
    return "\n".join(_lines(overview(state), tally(state)))


def tally(state: SweepState) -> dict[str, int]:
    """The runs by state, as a person counts them: one that was cancelled has not failed."""
    counts, cancelled = state.counts(), sum(each.is_cancelled for each in state.runs)
    return counts | {"failed": counts["failed"] - cancelled, "cancelled": cancelled}


def _failed_run(each: RunState, failure: Failure, max_attempts: int) -> dict[str, Any]:
    return {
        "run_id": each.run.run_id,
        "instance": each.run.instance,
        "config": each.run.config,
        "attempts": each.next_attempt - 1,
        "resumable": each.is_due(max_attempts),
        "evidence": failure.evidence,
    }


def _lines(data: Mapping[str, Any], counts: Mapping[str, int]) -> Iterator[str]:
    yield f"{data['name']}: {count(data['total'], 'run')}: {headline(counts)}"
    if data["stopped_by"]:
        yield _STOPS[data["stopped_by"]]
    yield from retired_lines(data["retired"], data["folder"])
    if data["results"]:
        yield f"Results: {headline(data['results'])}"
    if data["waiting"]:
        yield f"SLURM says: {headline(data['waiting'])}"
    for group in data["blocked"]:
        yield f"{count(group['runs'], 'run')} can never start: {group['reason']}. {group['remedy']}"
        yield "  `submit` the sweep file again, and its queued jobs are replaced."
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
        yield fairness.code_caution(data["code_revisions"])
    if wrong := data["results"].get("cut_error"):
        yield f"Caution: cut_error in {count(wrong, 'run')}. Do not use those objectives."
    for group in data["failures"]:
        if (group["cause"], data["stopped_by"]) != (CANCELLED.name, "cancel"):
            yield from _failure_lines(group)
    if data["unsubmitted"] or any(r["resumable"] for g in data["failures"] for r in g["runs"]):
        yield f"\nTo go on: cutsweep resume {shlex.quote(data['folder'])}"


def _failure_lines(group: Mapping[str, Any]) -> Iterator[str]:
    runs = group["runs"]
    yield f"\n{group['cause']}: {count(len(runs), 'run')}. {group['remedy']}"
    if group["passing"] and (spent := sum(not run["resumable"] for run in runs)):
        yield f"  {spent} of them reached max_attempts, and need `resume --all`."
    for run in runs[:_EXAMPLES]:
        yield f"  {run['run_id']}  {run['instance']}, {run['config']}"
        yield f"    {run['evidence'][:_LINE_LENGTH]}"
    if len(runs) > _EXAMPLES:
        yield f"  and {len(runs) - _EXAMPLES:,} more, which `status --json` lists"
