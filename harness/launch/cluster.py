"""Submit a sweep's missing runs to SLURM as job arrays, and wait for them if asked to."""

import contextlib
import itertools
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from harness.folder.sweep_folder import SweepFolder
from harness.launch import final_job
from harness.launch.arrays import ArrayBuilder, group_by_resources
from harness.launch.cancel import cancel_arrays
from harness.launch.fairness import fairness_warnings
from harness.launch.plan import RetryOptions, automatic_retries, explain_empty_plan, plan
from harness.launch.policies import SlurmPolicy
from harness.state import heartbeat
from harness.state.attempts import Attempt
from harness.state.final_jobs import Handover
from harness.state.ledger import ConcurrentUpdateError, Ledger, PlannedAttempt
from harness.state.status import display_counts, format_counts, retired_lines
from harness.state.sweep_state import Cache, SweepState, read_state, read_state_for_launch
from harness.state.watching import watch
from harness.support.terminal import count, say
from slurm import queue, refusals, submission
from slurm.client import QuotaError, RefusedError, SchedulerError
from slurm.resources import Resources
from slurm.settings import SlurmSettings
from slurm.site import Site


class Submitter:
    """Submits for one command: each run at most once, and none after `cancel`."""

    def __init__(self, path: Path, options: RetryOptions) -> None:
        self.ledger, self.cache = Ledger(path), Cache()
        self.held_back: set[str] = set()
        """The ids of the runs that are due but not yet submitted, as when a quota is full."""
        self.quota_message = ""
        """What sbatch printed when it last refused a job because of a quota."""
        self._options, self._cancellation = options, self.ledger.last_cancellation()
        self._notices_shown: set[str] = set()
        self._is_report_due = False
        """Whether an array was submitted that no final job follows yet."""
        self._accepted: set[tuple[str, Resources, bool]] = set()
        """The requests that have passed `_check`, so that SLURM is asked about each only once."""

    def check(self, folder: SweepFolder) -> None:
        """Raise what `launch` would raise before it submits. `folder` need not be stored yet."""
        state = read_state(folder, self.cache)
        state.require_scheduler()
        settings = folder.slurm
        due = plan(state.runs, SlurmPolicy(settings), self._options, settings.max_attempts)
        self._check(state, due)
        self._check(state, _replacements(state, _obsolete_attempts(state)), by_submitting=True)

    def launch(self) -> None:
        """Cancel the queued jobs that an edit has made obsolete, and submit what is due."""
        state = self._read_state()
        if obsolete := _obsolete_attempts(state):
            # Check first, so that a refused request does not cost the old jobs their places.
            self._check(state, _replacements(state, obsolete), by_submitting=True)
            waiting = (each for each in state.final_jobs if each.state == "queued")
            final_job.cancel(state, waiting, self.cache.sites, "replaced")
            cancel_arrays(obsolete, self.cache.sites, spare_running=True)
            say(f"Replacing the queued jobs of {count(len(obsolete), 'run')}.")
            state = self._read_state()
        self.held_back = {each.run.run_id for each in state.runs}
        planned = self._due(state, despite_failures=True)
        self._check(state, planned)
        self.ledger.failure_counter(None).reset()
        if planned:
            for warning in fairness_warnings(state, planned, self._site(state).name):
                say(warning)
            self._submit_held_back(state, len(planned))
        else:
            say(explain_empty_plan(state, self._options))
        self._update_final_job(state)

    def take_over(self, handover: Handover) -> None:
        """Do a final job's launching: the held-back runs, the retries, and the next final job."""
        self._options, self._cancellation = RetryOptions(**handover.options), handover.cancellation
        self.held_back, state = set(handover.held_back), self._read_state()
        if self._hold_back_retries(state):
            self._submit_held_back(state, len(self.held_back))
        self._update_final_job(state)

    def wait(self) -> None:
        """Submit held-back runs and retries, and return when nothing more can happen.

        Retries go out together when all else has ended. If there is a final job, it sends them.
        The jobs do not depend on this, so the user may interrupt it.
        """
        path, shown, busiest = self.ledger.folder, "", 0
        for state in watch(path, self.cache):
            retired = retired_lines(state.retired_counts(), path)
            line = "\n".join([format_counts(display_counts(state)), *retired])
            if state.can_progress and not state.active:
                line += ". Waiting for the final job."
            self._show_once(state.notices)
            try:
                state.require_scheduler()
                if not state.can_progress:
                    if state.blocked:
                        say(f"Stopped waiting: {count(len(state.stuck), 'run')} can never start.")
                    if state.blocked or not (self.held_back or self._hold_back_retries(state)):
                        return
                busiest = max(busiest, len(state.active))
                if self.held_back:
                    self._submit_held_back(state, guess=max(1, busiest - len(state.active)))
                    self._update_final_job(state)
            except SchedulerError as error:
                line = f"The scheduler does not answer; still waiting: {error}"
            if line != shown:
                say(line)
                shown = line

    def _hold_back_retries(self, state: SweepState) -> bool:
        """Add the automatic retries to the held-back runs, and tell whether any of those is due."""
        is_halted = state.stopped_by == "max_failures"
        self.held_back = set() if is_halted else self.held_back | automatic_retries(state)
        if planned := self._due(state):
            say(f"Launching {count(len(planned), 'run')} that failed temporarily or never started.")
        return bool(planned)

    def _update_final_job(self, before: SweepState) -> None:
        if not (before.folder.slurm.final_job or any(each.active for each in before.final_jobs)):
            return
        if not self._is_cancelled():
            handover = Handover(
                cancellation=self._cancellation,
                held_back=self.held_back,
                options=asdict(self._options),
            )
            final_job.update(self._read_state(), self.cache.sites, handover, self._is_report_due)
            self._is_report_due = False
        if self._is_cancelled():  # `cancel` may have looked before the job was in the queue.
            state = self._read_state()
            waiting = (
                each
                for each in state.final_jobs
                if each.state == "queued" and each.job.handover.cancellation == self._cancellation
            )
            final_job.cancel(state, waiting, self.cache.sites, "cancelled")

    def _show_once(self, notices: Iterable[str]) -> None:
        for notice in notices:
            if notice not in self._notices_shown:
                self._notices_shown.add(notice)
                say(notice)

    def _submit_held_back(self, state: SweepState, guess: int) -> None:
        """Submit as many held-back runs as the quota allows, trying `guess` tasks first."""
        while True:
            with contextlib.suppress(ConcurrentUpdateError):
                if state.abort_abandoned():
                    return self._submit_due(state, guess)
            state = self._read_state()

    def _read_state(self) -> SweepState:
        return read_state_for_launch(self.ledger.folder, self.cache)

    def _site(self, state: SweepState) -> Site:
        return self.cache.sites.named(state.folder.slurm.cluster)

    def _is_cancelled(self) -> bool:
        return self.ledger.last_cancellation() != self._cancellation

    def _due(self, state: SweepState, despite_failures: bool = False) -> list[PlannedAttempt]:
        """Plan the held-back runs, and stop holding back those that are no longer due."""
        settings = state.folder.slurm
        failures = self.ledger.failure_counter(settings.max_failures)
        is_halted = failures.limit_reached and not despite_failures
        wanted = set() if self._is_cancelled() or is_halted else self.held_back
        runs = [each for each in state.runs if each.run.run_id in wanted]
        planned = plan(runs, SlurmPolicy(settings), self._options, settings.max_attempts)
        self.held_back = {attempt.run_id for attempt in planned}
        return planned

    def _builder(self, state: SweepState) -> ArrayBuilder:
        folder, site = state.folder, self._site(state)
        here = (each for each in state.active if each.batch.cluster in (None, site.identity))
        tasks = {(each.batch.job_id, each.task): each.resources.at_once for each in here}
        active: Counter[str] = Counter()
        for (job_id, _), at_once in tasks.items():
            if job_id:
                active[job_id] += at_once
        return ArrayBuilder(
            self.ledger, folder.name, folder.slurm, site.remote, list(active.items())
        )

    def _check(
        self, state: SweepState, planned: Sequence[PlannedAttempt], by_submitting: bool = False
    ) -> None:
        """Raise RefusedError if SLURM would refuse a task of these attempts, or never start it."""
        if not planned:
            return
        site, builder = self._site(state), self._builder(state)
        first_tasks = (group[: group[0].resources.pack] for group in group_by_resources(planned))
        arrays = [builder.build(0, first_task)[1] for first_task in first_tasks]
        folder = state.folder
        if folder.slurm.final_job:
            sweep = folder.path, folder.name, folder.slurm, folder.runs
            arrays.append(final_job.build(*sweep, site.remote, after=())[1])
        for array in arrays:
            request = array.settings.digest, array.resources, by_submitting
            if request not in self._accepted:
                submission.check(site, array)
                if by_submitting:
                    submission.check_by_submitting(site, array)
                self._accepted.add(request)

    def _submit_due(self, state: SweepState, guess: int) -> None:
        groups = group_by_resources(self._due(state))
        if not groups:
            return
        if state.folder.slurm.max_parallel:
            self._wait_for_other_submitters(state)
        site, builder = self._site(state), self._builder(state)
        numbers = itertools.count(state.next_number)
        state.folder.upgrade_format()
        # A quota must leave room for the final job, so each array is tested with one task more.
        spare = int(builder.settings.final_job and site.max_array_size(SlurmSettings()) > 1)
        largest = min(
            site.max_array_size(builder.settings), site.max_array_size(SlurmSettings()) - spare
        )
        was_idle = not builder.active and queue.is_idle(site)
        # Sites do not say how much room is left, so the size doubles until it must be halved.
        size, growth = min(guess, largest), 2
        for group in groups:
            while group and size:
                part = group[: size * group[0].resources.pack]
                array = builder.build(0, part)[1]
                try:
                    submission.require_room(replace(array, size=array.size + spare))
                    self._submit_array(site, builder, next(numbers), part)
                    del group[: len(part)]
                    size = min(growth * size, largest)
                except QuotaError as error:
                    size, growth, self.quota_message = array.size // 2, 1, str(error)
        no_room = was_idle and not builder.active and refusals.is_own_quota(self.quota_message)
        if no_room and queue.is_idle(site):
            raise RefusedError(
                f"sbatch refused the job:\n{self.quota_message}\nYou have no job in the queue, so"
                " waiting will not help. Set account, qos or partition in [slurm] to one that may"
                " submit jobs."
            )

    def _wait_for_other_submitters(self, state: SweepState) -> None:
        """Wait until other commands' arrays have job ids, so that ours can depend on them."""
        heartbeats = [
            (self.ledger.heartbeat_file(batch), batch.host) for batch in state.being_submitted
        ]
        if heartbeats:
            say("Another command is submitting runs of this sweep. Waiting for it.")
            while any(heartbeat.is_alive(*each) for each in heartbeats):
                time.sleep(1)
            raise ConcurrentUpdateError

    def _submit_array(
        self, site: Site, builder: ArrayBuilder, number: int, planned: Sequence[PlannedAttempt]
    ) -> None:
        """Add a batch to the ledger, submit its array, and then commit or abort the batch."""
        batch, array = builder.build(number, planned)
        batch.cluster = site.identity
        with heartbeat.hold(self.ledger.heartbeat_file(batch)):
            self.ledger.add(batch)
            # A later `cancel` finds the batch in the ledger.
            if self._is_cancelled():
                self.ledger.abort(batch)
                raise ConcurrentUpdateError
            try:
                job = submission.submit(site, array)
            except RefusedError:
                self.ledger.abort(batch)
                raise
            self._show_once(job.notices)
            task = job.first_task
            if task.hint:
                queue.cancel(site, [task.job_id])
                self.ledger.abort(batch)
                raise submission.never_starts(task)
            if not self.ledger.confirm(batch, task.job_id):
                queue.cancel(site, [task.job_id])
                raise ConcurrentUpdateError
        builder.active.append((task.job_id, array.size * array.resources.at_once))
        self._is_report_due = True
        self.held_back -= {attempt.run_id for attempt in planned}
        where = f" to {site.remote}" if site.remote else ""
        packed = f" in {count(array.size, 'task')}" if batch.pack > 1 else ""
        say(f"Submitted job {task.job_id} with {count(len(planned), 'run')}{packed}{where}.")


def _replacements(state: SweepState, obsolete: Iterable[Attempt]) -> list[PlannedAttempt]:
    """Return attempts with the resources that the runs of obsolete attempts would now get."""
    run_ids, policy = {each.run_id for each in obsolete}, SlurmPolicy(state.folder.slurm)
    runs = (each.run for each in state.runs if each.run.run_id in run_ids)
    return [PlannedAttempt(run.run_id, 1, policy.resources(run)) for run in runs]


def _obsolete_attempts(state: SweepState) -> list[Attempt]:
    """List the queued attempts of arrays that can never start, or whose settings were edited."""
    policy = SlurmPolicy(state.folder.slurm)
    runs = {each.run.run_id: each.run for each in state.runs}

    def is_obsolete(attempt: Attempt) -> bool:
        had, run = attempt.resources, runs.get(attempt.run_id)
        if run is None:
            return attempt.batch.settings not in (None, policy.block_digest(had.block))
        wanted = policy.resources(run)
        resized = had.longer_limit != wanted.longer_limit if had.raised else had != wanted
        return resized or attempt.batch.settings not in (None, policy.settings_digest(run))

    waiting = (each for each in state.active if each.phase == "queued" and not each.waits_in_pack)
    queued = [each for each in waiting if each.batch.job_id]
    arrays = {attempt.batch.key for attempt in (*filter(is_obsolete, queued), *state.stuck)}
    return [attempt for attempt in queued if attempt.batch.key in arrays]
