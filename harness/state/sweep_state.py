"""The state of every run of a sweep, for local and cluster launches alike."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, get_args

from harness.folder.store import Stored, choose
from harness.folder.sweep_folder import SweepFolder
from harness.state.attempts import Attempt
from harness.state.final_jobs import FinalJobState
from harness.state.ledger import Batch, Ledger
from harness.state.poller import JobPoller
from harness.sweep.runs import Run
from slurm import failures
from slurm.client import SchedulerError
from slurm.failures import Failure, Retry
from slurm.site import Sites

State = Literal["done", "queued", "running", "failed", "unsubmitted"]


@dataclass(frozen=True, slots=True)
class RunState:
    """What has become of one run, over all its attempts."""

    run: Run
    state: State
    result: Stored | None = None
    last: Attempt | None = None
    """The attempt that is active, or else the latest. A run that is done has none."""
    failure: Failure | None = None
    temporary_failures: int = 0
    """How many of its attempts count toward `max_attempts`."""
    next_attempt: int = 1
    supersedes: tuple[str, ...] = ()
    """The tokens of the results that a further attempt would replace."""

    @property
    def is_cancelled(self) -> bool:
        return self.failure is not None and self.failure.cause is failures.CANCELLED

    def is_due(self, max_attempts: int) -> bool:
        """Tell whether `resume` with no options launches this failed or unsubmitted run."""
        retry = self.failure.cause.retry if self.failure else Retry.ALWAYS
        return retry is Retry.ALWAYS or (
            retry is Retry.CAPPED and self.temporary_failures < max_attempts
        )


@dataclass(frozen=True)
class SweepState:
    """What has become of all runs of a sweep, at one moment."""

    folder: SweepFolder
    runs: list[RunState]
    active: list[Attempt]
    """The queued and running attempts, oldest first, including those of retired runs."""
    unseen_batches: list[Batch]
    """The job arrays in the ledger that have never been seen in the queue, but may still appear."""
    next_number: int
    """A batch that is planned from this state must be added under this number."""
    scheduler_error: SchedulerError | None
    accounting_error: SchedulerError | None
    stopped_by: Literal["cancel", "max_failures"] | None
    """What stopped the latest batch early, or None if neither of these did."""
    final_jobs: list[FinalJobState]
    """The final jobs that this folder has launched, oldest first."""
    notices: list[str]
    """What the user should know about the jobs, such as that some belong to another copy."""

    @property
    def being_submitted(self) -> list[Batch]:
        """The unseen batches whose launchers are still waiting for sbatch."""
        active = {attempt.batch.key for attempt in self.active}
        return [batch for batch in self.unseen_batches if batch.key in active]

    @property
    def blocked(self) -> list[Attempt]:
        """The attempts that are queued but can never start."""
        return [attempt for attempt in self.active if attempt.hint]

    @property
    def stuck(self) -> list[Attempt]:
        """The blocked attempts, and the attempts that may be waiting for a blocked one."""
        held = ("Dependency",) if self.blocked else ()
        return [each for each in self.active if each.hint or each.detail in held]

    @property
    def can_progress(self) -> bool:
        """Whether any attempt or final job is running, or will start without the user's help."""
        if self.active:
            return len(self.stuck) < len(self.active)
        return any(each.active and not each.hint for each in self.final_jobs)

    @property
    def needs_attention(self) -> bool:
        return bool(self.counts()["failed"] or self.blocked)

    def counts(self) -> dict[str, int]:
        counted = Counter(each.state for each in self.runs)
        return {state: counted[state] for state in get_args(State)}

    def retired_counts(self) -> dict[str, int]:
        """Count the queued and running attempts of runs that are no longer in the sweep file."""
        own = {each.run.run_id for each in self.runs}
        counted = Counter(each.phase for each in self.active if each.run_id not in own)
        return {"queued": counted["queued"], "running": counted["running"]}

    def require_scheduler(self) -> None:
        """Raise the SchedulerError, if the scheduler could not be asked for this state."""
        if self.scheduler_error:
            raise self.scheduler_error

    def abort_abandoned(self) -> bool:
        """Abort the unseen batches whose launchers have died, so that their runs can be launched.

        Return False if the job of such a batch has just started. This state is then out of date.
        """
        self.require_scheduler()
        abandoned = (batch for batch in self.unseen_batches if batch not in self.being_submitted)
        return all(map(Ledger(self.folder.path).abort, abandoned))


@dataclass(frozen=True)
class Cache:
    """The records and cluster configurations that a command has read. Neither ever changes."""

    records: dict[str, Stored] = field(default_factory=dict)
    sites: Sites = field(default_factory=Sites)


@dataclass(frozen=True)
class _Repeat:
    """A request to replace a run's results. The run's history restarts at `first_attempt`."""

    tokens: tuple[str, ...] = ()
    """The tokens of the results that are to be replaced."""
    first_attempt: int = 1

    def counts(self, stored: Stored) -> bool:
        """Tell whether a record belongs to the run's history since the request."""
        if stored.is_complete:
            return stored.token not in self.tokens
        return not stored.merged and stored.attempt >= self.first_attempt

    def also_replacing(self, files: Iterable[Stored]) -> "_Repeat":
        """Return a further request, which also replaces the results among these records."""
        results = [stored for stored in files if stored.is_complete]
        later = (stored.attempt + 1 for stored in results if not stored.merged)
        tokens = (*self.tokens, *(stored.token for stored in results))
        return _Repeat(tokens, max([self.first_attempt, *later]))


_NO_REPEAT = _Repeat()


def _latest_repeats(batches: Iterable[Batch]) -> dict[str, _Repeat]:
    """Find each run's latest request. A retry after a failure belongs to the same request."""
    repeats: dict[str, _Repeat] = {}
    for batch in batches:
        for run_id, attempt, _ in batch.tasks:
            tokens = batch.supersedes.get(run_id)
            if tokens and tokens != repeats.get(run_id, _NO_REPEAT).tokens:
                repeats[run_id] = _Repeat(tokens, attempt)
    return repeats


def read_state(folder: SweepFolder, cache: Cache | None = None) -> SweepState:
    """Work out the state of every run from the records, the ledger, the logs and the scheduler.

    If the scheduler does not answer, the state holds the error, and nothing is raised.
    """
    cache, ledger = cache or Cache(), Ledger(folder.path)
    next_number = ledger.next_number()
    records, batches = folder.store.scan(cache.records), ledger.batches()
    repeats = _latest_repeats(batches)
    for run_id, repeat in repeats.items():
        records[run_id] = list(filter(repeat.counts, records.get(run_id, ())))
    results = {run_id: stored for run_id, files in records.items() if (stored := _result(files))}
    for run in folder.runs:
        if (stored := results.get(run.run_id)) and stored.fell_short_of(run.longer_limit):
            files = records[run.run_id]
            repeats[run.run_id] = repeat = repeats.get(run.run_id, _NO_REPEAT).also_replacing(files)
            records[run.run_id] = list(filter(repeat.counts, files))
            del results[run.run_id]

    def matters(run_id: str, attempt: int) -> bool:
        return run_id not in results and attempt >= repeats.get(run_id, _NO_REPEAT).first_attempt

    poller = JobPoller(ledger, cache.sites)
    attempts = poller.poll(batches, matters)
    launched = defaultdict(list)
    for attempt in attempts:
        if attempt.phase != "never launched":
            launched[attempt.run_id].append(attempt)
    latest = {run_id: attempt for batch in batches for run_id, attempt, _ in batch.tasks}

    def state_of(run: Run) -> RunState:
        files, repeat = records.get(run.run_id, []), repeats.get(run.run_id, _NO_REPEAT)
        if result := results.get(run.run_id):
            return _done(run, result, files, latest.get(run.run_id, 0), repeat)
        return _unfinished(folder, run, launched[run.run_id], files, repeat)

    runs = list(map(state_of, folder.runs))
    active = [attempt for attempt in attempts if attempt.active]
    errors = poller.scheduler_error, poller.accounting_error
    stopped_by = _stopped_by(folder, ledger, batches[-1], runs) if batches else None
    jobs = poller.final_jobs, poller.notices
    return SweepState(
        folder, runs, active, poller.unseen_batches, next_number, *errors, stopped_by, *jobs
    )


def read_state_for_launch(path: Path, cache: Cache | None = None) -> SweepState:
    """Read a state from which runs can be launched without any of them running twice.

    Abandoned batches are aborted first. Raise SchedulerError if the scheduler does not answer.
    """
    while True:
        state = read_state(SweepFolder.open(path), cache)
        if state.abort_abandoned():
            return state


def _stopped_by(
    folder: SweepFolder, ledger: Ledger, last: Batch, runs: list[RunState]
) -> Literal["cancel", "max_failures"] | None:
    if not any(each.state == "unsubmitted" or each.is_cancelled for each in runs):
        return None
    counter = ledger.failure_counter(folder.slurm.max_failures)
    if ledger.halt_file(last).exists() or counter.limit_reached:
        return "max_failures"
    return "cancel" if ledger.last_cancellation() > last.created.isoformat() else None


def _done(run: Run, result: Stored, files: list[Stored], latest: int, repeat: _Repeat) -> RunState:
    last = max([latest, *(stored.attempt for stored in files if not stored.merged)])
    return RunState(
        run, "done", result, next_attempt=last + 1, supersedes=repeat.also_replacing(files).tokens
    )


def _result(files: list[Stored]) -> Stored | None:
    chosen = choose(files)
    return chosen if chosen and chosen.is_complete else None


def _unfinished(
    folder: SweepFolder, run: Run, attempts: list[Attempt], files: list[Stored], repeat: _Repeat
) -> RunState:
    """Work out the state of a run that has no result, from its attempts and its record files."""
    if active := next((attempt for attempt in reversed(attempts) if attempt.active), None):
        return RunState(run, "queued" if active.phase == "queued" else "running", last=active)
    diagnosed = [(attempt, attempt.diagnose()) for attempt in attempts]
    diagnosed = [pair for pair in diagnosed if pair[1].cause is not failures.SKIPPED]
    attempts = [attempt for attempt, _ in diagnosed]
    if not attempts and not files:
        return RunState(
            run, "unsubmitted", next_attempt=repeat.first_attempt, supersedes=repeat.tokens
        )

    own = {(stored.attempt, stored.batch): stored for stored in files if not stored.merged}
    history = []
    for attempt, failure in diagnosed:
        number, token = attempt.number, attempt.batch.token
        # It may have finished between the scan and the scheduler's answer.
        stored = own.get((number, token)) or folder.store.get(run.run_id, number, token)
        if stored:
            own[number, stored.batch] = stored
        history.append(_recorded_failure(stored) if stored else failure)
    latest = max([*(number for number, _ in own), *(each.number for each in attempts)], default=0)
    if result := _result(list(own.values())):
        return _done(run, result, list(own.values()), latest, repeat)

    history = history or [_recorded_failure(stored) for stored in files]
    return RunState(
        run,
        "failed",
        last=attempts[-1] if attempts else None,
        failure=history[-1],
        temporary_failures=sum(failure.cause.retry is Retry.CAPPED for failure in history),
        next_attempt=latest + 1,
        supersedes=repeat.tokens,
    )


def _recorded_failure(stored: Stored) -> Failure:
    """Read the cause from a record that is damaged or is not a result."""
    if not stored.sound:
        return Failure(failures.LOST, f"{stored.path.name} is damaged: {stored.message}")
    if stored.status == "memory_limit":
        return Failure(failures.OUT_OF_MEMORY, "the solver stopped at its memory limit")
    return Failure(failures.cause_named(stored.cause), stored.message)
