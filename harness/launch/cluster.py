"""Submit a sweep's missing runs to SLURM as job arrays, and wait for them if asked to."""

import contextlib
import itertools
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from harness.launch.arrays import ArrayBuilder, group_by_resources
from harness.launch.cancel import cancel_arrays
from harness.launch.fairness import fairness_warnings
from harness.launch.plan import RetryOptions, explain_empty_plan, plan
from harness.launch.policies import SlurmPolicy
from harness.state import heartbeat
from harness.state.attempts import Attempt
from harness.state.ledger import ConcurrentUpdateError, Ledger, PlannedAttempt
from harness.state.status import display_counts, format_counts, retired_lines
from harness.state.sweep_state import Cache, SweepState, read_state_for_launch
from harness.state.watching import watch
from harness.support.terminal import count, say
from slurm import queue, refusals, submission
from slurm.client import QuotaError, RefusedError, SchedulerError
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

    def launch(self) -> None:
        """Cancel the queued jobs that an edit has made obsolete, and submit what is due."""
        state = self._read_state()
        if obsolete := _obsolete_attempts(state):
            # Check first, so that a refused request does not cost the old jobs their places.
            runs = {attempt.run_id for attempt in obsolete}
            again = (each.run for each in state.runs if each.run.run_id in runs)
            policy = SlurmPolicy(state.folder.slurm)
            self._check(state, [PlannedAttempt(r.run_id, 1, policy.resources(r)) for r in again])
            cancel_arrays(obsolete, self.cache.sites, spare_running=True)
            say(f"Replacing the queued jobs of {count(len(obsolete), 'run')}.")
            state = self._read_state()
        self.held_back = {each.run.run_id for each in state.runs}
        self.ledger.failure_counter(None).reset()
        if planned := self._due(state):
            self._check(state, planned)
            for warning in fairness_warnings(state, planned, self._site(state).name):
                say(warning)
            self._submit_held_back(state, len(planned))
        else:
            say(explain_empty_plan(state, self._options))

    def wait(self) -> None:
        """Submit held-back runs as the quota allows, and return when nothing more can happen.

        The jobs do not depend on this, so the user may interrupt it.
        """
        path, shown, busiest = self.ledger.folder, "", 0
        for state in watch(path, self.cache):
            retired = retired_lines(state.retired_counts(), path)
            line = "\n".join([format_counts(display_counts(state)), *retired])
            try:
                state.require_scheduler()
                if not state.can_progress and (state.blocked or not self.held_back):
                    return
                busiest = max(busiest, len(state.active))
                if self.held_back:
                    self._submit_held_back(state, guess=max(1, busiest - len(state.active)))
            except SchedulerError as error:
                line = f"The scheduler does not answer; still waiting: {error}"
            if line != shown:
                say(line)
                shown = line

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

    def _due(self, state: SweepState) -> list[PlannedAttempt]:
        """Plan the held-back runs, and stop holding back those that are no longer due."""
        settings = state.folder.slurm
        failures = self.ledger.failure_counter(settings.max_failures)
        wanted = set() if self._is_cancelled() or failures.limit_reached else self.held_back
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

    def _check(self, state: SweepState, planned: Iterable[PlannedAttempt]) -> None:
        """Raise RefusedError if SLURM would refuse a task of these attempts, or never start it."""
        builder = self._builder(state)
        for group in group_by_resources(planned):
            first_task = group[: group[0].resources.pack]
            submission.check(self._site(state), builder.build(0, first_task)[1])

    def _submit_due(self, state: SweepState, guess: int) -> None:
        groups = group_by_resources(self._due(state))
        if not groups:
            return
        if state.folder.slurm.max_parallel:
            self._wait_for_other_submitters(state)
        site, builder = self._site(state), self._builder(state)
        numbers = itertools.count(state.next_number)
        largest = site.max_array_size(builder.settings)
        was_idle = not builder.active and queue.is_idle(site)
        # Sites do not say how much room is left, so the size doubles until it must be halved.
        size, growth = min(guess, largest), 2
        for group in groups:
            while group and size:
                part = group[: size * group[0].resources.pack]
                array = builder.build(0, part)[1]
                try:
                    submission.require_room(array)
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
            for notice in job.notices:
                if notice not in self._notices_shown:
                    say(notice)
            self._notices_shown.update(job.notices)
            task = job.first_task
            if task.hint:
                self.ledger.abort(batch)
                queue.cancel(site, [task.job_id])
                raise RefusedError(f"The job could never start: {task.reason}. {task.hint}")
            if not self.ledger.confirm(batch, task.job_id):
                queue.cancel(site, [task.job_id])
                raise ConcurrentUpdateError
        builder.active.append((task.job_id, array.size * array.resources.at_once))
        self.held_back -= {attempt.run_id for attempt in planned}
        where = f" to {site.remote}" if site.remote else ""
        packed = f" in {count(array.size, 'task')}" if batch.pack > 1 else ""
        say(f"Submitted job {task.job_id} with {count(len(planned), 'run')}{packed}{where}.")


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
