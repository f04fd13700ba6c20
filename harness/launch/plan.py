"""Decide which runs to launch, in which order, and with which resources."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from harness.launch.policies import ResourcePolicy
from harness.state.ledger import PlannedAttempt
from harness.state.sweep_state import RunState, SweepState
from harness.support.terminal import count
from slurm.failures import OUT_OF_MEMORY, WALL_TIME, Cause, Retry
from slurm.resources import Resources

_OPTION_FOR_MORE = {OUT_OF_MEMORY: "--mem-gb", WALL_TIME: "--wall-minutes"}


@dataclass(frozen=True)
class RetryOptions:
    """The options of `resume` that select runs beyond the unsubmitted and temporarily failed."""

    everything: bool = False
    mem_gb: float = 0.0
    wall_minutes: int = 0
    outdated: bool = False
    time_limit: float | None = None
    """Unlike the others, this one is stored in the sweep folder and applies to later launches."""


def plan(
    runs: Iterable[RunState], policy: ResourcePolicy, options: RetryOptions, max_attempts: int
) -> list[PlannedAttempt]:
    """Return the attempts to launch now, in the order in which they should start.

    Instances keep their order, so that a half-done sweep can be compared. The runs of one instance
    are sorted by id, which is a hash, so no strategy is always first on a cold node.
    """
    instance_order: dict[str, int] = {}
    ranked = []
    for each in runs:
        position = instance_order.setdefault(each.run.instance_hash, len(instance_order))
        is_repeated = options.outdated and each.result is not None and each.result.is_outdated
        if not is_repeated and each.state not in ("unsubmitted", "failed"):
            continue
        resources = _resources(each, policy.resources(each.run), options)
        may_work_now = _gets_what_it_lacked(each, resources) or _settings_were_edited(each, policy)
        if options.everything or each.is_due(max_attempts) or may_work_now:
            attempt = PlannedAttempt(each.run.run_id, each.next_attempt, resources, each.supersedes)
            ranked.append((position, attempt))
    return [attempt for _, attempt in sorted(ranked, key=lambda pair: (pair[0], pair[1].run_id))]


def automatic_retries(state: SweepState) -> set[str]:
    """Return the ids of the runs that `--wait` and the final job launch without being asked.

    These are the runs of a plain `resume`, except that a cancellation is taken to be meant. It
    also covers the runs that were still waiting in the cancelled task's pack.
    """
    cancelled = [each.last for each in state.runs if each.is_cancelled and each.last]
    tasks = {(last.batch.key, last.task): last for last in cancelled}.values()
    left_out = {last.batch.tasks[i][0] for last in tasks for i in last.batch.indices(last.task)}
    return {
        each.run.run_id
        for each in state.runs
        if each.state in ("unsubmitted", "failed")
        and each.is_due(state.folder.slurm.max_attempts)
        and not (each.is_cancelled or each.run.run_id in left_out)
    }


def _resources(each: RunState, usual: Resources, options: RetryOptions) -> Resources:
    """Raise the usual memory or wall time only for a run that ran out of it.

    A run keeps what was once raised, even if its next attempt fails for another reason.
    """
    if each.failure is None:
        return usual
    mem_gb, minutes = usual.mem_gb, usual.wall_minutes
    if each.last and each.last.resources.raised:
        mem_gb = max(mem_gb, each.last.resources.mem_gb)
        minutes = max(minutes, each.last.resources.wall_minutes)
    if each.failure.cause is OUT_OF_MEMORY:
        mem_gb = max(usual.mem_gb, options.mem_gb or mem_gb)
    if each.failure.cause is WALL_TIME:
        minutes = max(usual.wall_minutes, options.wall_minutes or minutes)
    given = usual.replace(mem_gb=mem_gb, wall_minutes=minutes)
    if given == usual and not _gets_what_it_lacked(each, given):
        return usual
    # The run gets a task of its own, so that it need not share the extra memory or time.
    return given.replace(raised=True, pack=1, slot_s=0, at_once=1)


def _settings_were_edited(each: RunState, policy: ResourcePolicy) -> bool:
    """Tell whether `[slurm]` has changed since the run failed, as when `setup` was corrected."""
    if each.failure is None or each.last is None or each.failure.cause in _OPTION_FOR_MORE:
        return False
    before, now = each.last.batch.settings, policy.settings_digest(each.run)
    return None not in (before, now) and before != now


def _gets_what_it_lacked(each: RunState, given: Resources) -> bool:
    """Tell whether a run that ran out of memory or wall time would now get more of it."""
    if each.failure is None or each.last is None:
        return False
    had, cause = each.last.resources, each.failure.cause
    if cause is OUT_OF_MEMORY:
        return given.mem_gb > had.mem_gb
    return cause is WALL_TIME and given.wall_minutes > had.wall_minutes


def explain_empty_plan(state: SweepState, options: RetryOptions) -> str:
    """Tell the user why there is nothing to launch, and which option would change that."""
    return "\n  ".join(["Nothing was launched:", *_reasons(state, options)])


def _reasons(state: SweepState, options: RetryOptions) -> Iterator[str]:
    counts = state.counts()
    if counts["done"]:
        yield f"{count(counts['done'], 'run')} done. A run that has a result is not repeated."
    if active := counts["queued"] + counts["running"]:
        yield f"{count(active, 'run')} already queued or running."
    causes = Counter(each.failure.cause for each in state.runs if each.failure)
    for cause, number in causes.items():
        yield f"{count(number, 'run')} failed ({cause.name}). {_how_to_retry(cause)}"
    limits = [
        each.run.value("time_limit")
        for each in state.runs
        if each.result and each.result.status == "time_limit"
    ]
    if options.time_limit and not limits:
        yield "No run has reached its time limit, so none needs a longer one."
    elif options.time_limit and min(limits) < options.time_limit:
        yield (
            f"The runs that reached their time limit had {min(limits):g} s or more. Where a sweep"
            f" compares several limits, only the longest is raised to {options.time_limit:g} s."
        )
    elif options.time_limit:
        yield f"The runs that reached their time limit already had {min(limits):g} s or more."
    elif limits:
        yield (
            f"{count(len(limits), 'run')} reached the time limit. `resume --time-limit S` repeats"
            " such runs with a limit of S seconds."
        )
    if options.outdated:
        yield "No result is outdated."


def _how_to_retry(cause: Cause) -> str:
    if cause in _OPTION_FOR_MORE:
        return f"To try again with more than before, use `resume {_OPTION_FOR_MORE[cause]} N`."
    if cause.retry is Retry.CAPPED:
        return "max_attempts has been reached. To try again anyway, use `resume --all`."
    return "That would happen again, so fix the cause and then use `resume --all`."
