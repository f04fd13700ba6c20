"""Find the phase of each attempt in the ledger, from the scheduler, heartbeats and logs."""

import contextlib
import shlex
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from harness.state import heartbeat
from harness.state.attempts import Attempt, Phase
from harness.state.final_jobs import FinalJobs, FinalJobState
from harness.state.ledger import Batch, Ledger, Origin
from harness.support.terminal import count
from slurm import failures, queue, refusals
from slurm.client import OutageError, SchedulerError, UnreachableError
from slurm.failures import UNACCOUNTED
from slurm.site import Site, Sites

_Tasks = dict[int | None, queue.Task]
MOVED = "the folder was moved"
"""The reason that is shown in place of SLURM's for a queued job of a moved folder."""
_MOVED_HINT = "Their jobs would write to the folder's old path, {}. `resume` replaces them."


@dataclass
class _Array:
    """A job array, with those of its attempts that are being polled."""

    batch: Batch
    attempts: list[Attempt]
    phase_if_unlisted: Phase
    """The phase of a task that squeue does not list."""
    final_states: dict[int, str]
    folder: str | None
    """The folder that launched it. For a batch of an earlier release, only squeue can tell."""
    origin: Origin = "here"


@dataclass
class JobPoller:
    """Polls a sweep's batches once. It calls squeue and sacct at most once for each cluster."""

    ledger: Ledger
    sites: Sites
    unseen_batches: list[Batch] = field(default_factory=list)
    scheduler_error: SchedulerError | None = None
    accounting_error: SchedulerError | None = None
    final_jobs: list[FinalJobState] = field(default_factory=list)
    """This folder's final jobs, oldest first."""
    notices: list[str] = field(default_factory=list)
    """What the user should know about the jobs, although no run has failed or is blocked."""
    _active_elsewhere: Counter[str] = field(default_factory=Counter)

    def poll(self, batches: Iterable[Batch], matters: Callable[[str, int], bool]) -> list[Attempt]:
        """Return the attempts for which `matters(run_id, number)` is true, oldest first."""
        attempts: list[Attempt] = []
        clusters: dict[str | None, list[_Array]] = defaultdict(list)
        # The folder is read first: an array that is launched after squeue answered would look lost.
        for batch in batches:
            indices = (index for index, task in enumerate(batch.tasks) if matters(*task[:2]))
            group = [Attempt(self.ledger, batch, index) for index in indices]
            attempts += group
            if group and batch.place == "local":
                self._poll_local(batch, group)
            elif group:
                phase, states = self._phase_if_unlisted(batch), self.ledger.final_states(batch)
                clusters[batch.cluster].append(_Array(batch, group, phase, states, batch.folder))
        for each in FinalJobs(self.ledger.folder).read():
            if self.ledger.origin(each.job.folder, each.job.key) != "copied":
                self.final_jobs.append(each)
                if each.state == "unknown":
                    clusters.setdefault(each.job.cluster, [])
        for identity, arrays in clusters.items():
            try:
                self._poll_cluster(self.sites.with_identity(identity), arrays)
            except SchedulerError as error:
                self._use_last_seen(arrays, error)
            for array in arrays:
                self._locate_in_tasks(array)
                self._apply_origin(array)
        self._add_notices(attempts)
        return attempts

    def _apply_origin(self, array: _Array) -> None:
        """Correct the attempts of an array that writes to another path than this folder's."""
        if array.origin == "here":
            return
        for each in array.attempts:
            if array.origin == "moved":
                if each.phase == "queued" and not each.waits_in_pack:
                    each.detail, each.hint = MOVED, _MOVED_HINT.format(array.folder)
            elif each.active:
                self._active_elsewhere[str(array.folder)] += 1
                each.phase, each.hint = "never launched", ""
            # What happened to an attempt after the copy was made is no part of the copy's history.
            elif each.task not in array.final_states and not each.has_exited():
                each.phase = "never launched"

    def _add_notices(self, attempts: list[Attempt]) -> None:
        for other, number in self._active_elsewhere.items():
            folders = shlex.join([str(self.ledger.folder), other])
            self.notices.append(
                f"Another copy of this folder, {other}, has {count(number, 'run')} queued or"
                " running. Its jobs are left alone, and their records will go there. To bring them"
                f" here afterwards: cutsweep collect {folders}"
            )
        reasons = Counter(each.detail for each in attempts if each.phase == "queued")
        self.notices += [
            f"Caution: SLURM gives {reason} as the reason for {count(number, 'run')}. {warning}"
            for reason, number in reasons.items()
            if (warning := refusals.warning_for_reason(reason))
        ]

    def _locate_in_tasks(self, array: _Array) -> None:
        """Correct the attempts whose phase is not their task's, in a packed or halted array."""
        batch = array.batch
        halted = self.ledger.halt_file(batch).exists()
        if batch.pack == 1 and not halted:
            return
        started = self.ledger.started_indices(batch)
        begun = {
            task: self.ledger.started_indices(batch, task)
            for task in started & {a.task for a in array.attempts}
        }
        for each in array.attempts:
            of_pack = begun.get(each.task, set())
            if each.index in of_pack:
                if each.active and failures.has_exited(each.log):
                    each.phase, each.detail, each.hint, each.unconfirmed = "ended", "", "", False
            elif each.phase == "running" and batch.pack > 1:
                each.phase, each.detail, each.waits_in_pack = "queued", "", True
            # If no attempt of a pack began, the task's failure counts for each of them.
            elif each.phase == "ended" and (of_pack or (halted and each.task not in started)):
                each.phase = "never launched"

    def _poll_local(self, batch: Batch, attempts: list[Attempt]) -> None:
        # Only a copy that was made while the batch ran has its heartbeat file.
        was_running = self.ledger.heartbeat_file(batch).exists()
        if was_running and self.ledger.origin(batch.folder, batch.key) == "copied":
            self._poll_copied_local(batch, attempts)
            return
        alive = self._is_alive(batch)
        started = self.ledger.started_indices(batch)
        for each in attempts:
            if each.index not in started:
                each.phase = "queued" if alive else "never launched"
            elif not each.has_exited():
                # A supervisor that is interrupted or killed takes its workers with it.
                each.phase, each.detail = ("running", "") if alive else ("ended", "CANCELLED")

    def _poll_copied_local(self, batch: Batch, attempts: list[Attempt]) -> None:
        """Leave to the original folder the attempts that had not ended when it was copied."""
        original = Ledger(Path(str(batch.folder)))
        unfinished = [each for each in attempts if not each.has_exited()]
        for each in unfinished:
            each.phase = "never launched"
        with contextlib.suppress(OSError):  # A colleague's folder may be closed to us.
            if heartbeat.is_alive(original.heartbeat_file(batch), batch.host):
                for each in unfinished:
                    if not replace(each, ledger=original).has_exited():
                        self._active_elsewhere[str(original.folder)] += 1

    def _is_alive(self, batch: Batch) -> bool:
        return heartbeat.is_alive(self.ledger.heartbeat_file(batch), batch.host)

    def _phase_if_unlisted(self, batch: Batch) -> Phase:
        if batch.job_id is None and self._is_alive(batch):
            return "queued"  # Its launcher is waiting for sbatch.
        return "ended" if self.ledger.was_launched(batch) else "never launched"

    def _poll_cluster(self, site: Site, arrays: list[_Array]) -> None:
        # A colleague may have launched some. An older ledger does not say who did.
        users = [array.batch.user for array in arrays if array.batch.user is not None]
        known = [self._known(array.batch) for array in arrays]
        unknown = (each for each in self.final_jobs if each.state == "unknown")
        final_jobs = [each for each in unknown if each.job.cluster == site.identity]
        for each in final_jobs:
            users.append(each.job.user)
            known.append(queue.Known(each.job.name, each.job.job_id, each.job.folder))
        tasks = queue.current(site, known, set(users) if len(users) == len(known) else ())
        for each in final_jobs:
            self._apply_to_final_job(each, next(iter(tasks.get(each.job.name, {}).values()), None))
        for array in arrays:
            self._apply_queue(array, tasks.get(array.batch.name, {}))
        self._consult_accounting(site, arrays)
        for array in arrays:
            array.origin = self.ledger.origin(array.folder, array.batch.key)
            if array.origin != "copied":
                self._save_final_states(array)

    def _apply_to_final_job(self, final: FinalJobState, task: queue.Task | None) -> None:
        job = final.job
        if task and not task.ended:
            job.job_id, final.hint = task.job_id, task.hint
            final.state = "queued" if task.waiting else "running"
            if task.waiting and self.ledger.origin(job.folder, job.key) == "moved":
                final.hint = f"It would write to the folder's old path, {job.folder}."
        elif task or job.job_id:
            # A job that gets to its end saves its own outcome, which then stays in force.
            is_cancelled = task is not None and task.state == "CANCELLED"
            entries = FinalJobs(self.ledger.folder)
            final.state = entries.end(job, "cancelled" if is_cancelled else "failed")

    def _known(self, batch: Batch) -> queue.Known:
        return queue.Known(batch.name, batch.job_id, batch.folder or str(self.ledger.folder))

    def _apply_queue(self, array: _Array, tasks: _Tasks) -> None:
        """Give each attempt the phase of its task, from the tasks that squeue has listed."""
        batch = array.batch
        if tasks and (job_id := next(iter(tasks.values())).job_id) != batch.job_id:
            array.phase_if_unlisted = "ended"
            with contextlib.suppress(OSError):  # A folder may be read-only.
                if not self.ledger.confirm(batch, job_id):
                    tasks, array.phase_if_unlisted = {}, "never launched"
        if tasks and array.folder is None:
            array.folder = next(iter(tasks.values())).folder or None
        if array.phase_if_unlisted != "ended":
            self.unseen_batches.append(batch)
        started = self.ledger.started_indices(batch)
        for each in array.attempts:
            task = tasks.get(each.task)
            if task and task.waiting:
                each.phase, each.detail, each.hint = "queued", task.reason, task.hint
            elif task:
                each.phase, each.detail = "ended" if task.ended else "running", task.state
                each.listed_node = task.node
            elif array.phase_if_unlisted != "ended":
                each.phase = array.phase_if_unlisted
            elif None in tasks and each.task not in started:
                each.detail = tasks[None].state
            else:
                each.detail = array.final_states.get(each.task, UNACCOUNTED)

    def _consult_accounting(self, site: Site, arrays: list[_Array]) -> None:
        """Ask sacct about the tasks that squeue forgot before their final state was saved."""
        forgotten = [a for array in arrays for a in array.attempts if a.detail == UNACCOUNTED]
        batches = {each.batch.name: each.batch for each in forgotten}
        try:
            accounts = queue.history(site, list(map(self._known, batches.values())))
        except OutageError as error:
            self.accounting_error = error
            return
        for each in forgotten:
            task = accounts.get(each.batch.name, {}).get(each.task)
            # After an outage, the accounting takes a while to catch up.
            if task is None or task.ended:
                each.detail, each.listed_node = (task.state, task.node) if task else ("", "")

    def _save_final_states(self, array: _Array) -> None:
        final_states = dict(array.final_states)
        for each in array.attempts:
            if each.active:
                final_states.pop(each.task, None)  # It was requeued.
            elif each.phase == "ended" and each.detail != UNACCOUNTED:
                final_states[each.task] = each.detail
        if final_states != array.final_states:
            with contextlib.suppress(OSError):
                self.ledger.save_final_states(array.batch, final_states)

    def _use_last_seen(self, arrays: list[_Array], error: SchedulerError) -> None:
        """Take the phases from saved final states and logs, since the scheduler gave no answer."""
        for array in arrays:
            started = self.ledger.started_indices(array.batch)
            for each in array.attempts:
                if each.task in array.final_states:
                    each.detail = array.final_states[each.task]
                elif each.task not in started:
                    each.phase, each.unconfirmed = "queued", True
                elif not failures.has_exited(each.task_log):
                    each.phase, each.unconfirmed = "running", True
        settled = not any(each.unconfirmed for array in arrays for each in array.attempts)
        unreachable = isinstance(error, UnreachableError)
        # Of the two errors, report an outage. The advice for an unreachable cluster is
        # `cancel --forget`, which would be wrong during an outage.
        if not unreachable or not (settled or self.scheduler_error):
            self.scheduler_error = error
