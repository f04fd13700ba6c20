"""Find the phase of each attempt in the ledger, from the scheduler, heartbeats and logs."""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from harness.state import heartbeat
from harness.state.attempts import Attempt, Phase
from harness.state.ledger import Batch, Ledger
from slurm import failures, queue
from slurm.client import OutageError, SchedulerError, UnreachableError
from slurm.failures import UNACCOUNTED
from slurm.site import Site, Sites

_Tasks = dict[int | None, queue.Task]


@dataclass
class _Array:
    """A job array, with those of its attempts that are being polled."""

    batch: Batch
    attempts: list[Attempt]
    phase_if_unlisted: Phase
    """The phase of a task that squeue does not list."""
    final_states: dict[int, str]


@dataclass
class JobPoller:
    """Polls a sweep's batches once. It calls squeue and sacct at most once for each cluster."""

    ledger: Ledger
    sites: Sites
    unseen_batches: list[Batch] = field(default_factory=list)
    scheduler_error: SchedulerError | None = None
    accounting_error: SchedulerError | None = None

    def poll(self, batches: Iterable[Batch], matters: Callable[[str, int], bool]) -> list[Attempt]:
        """Return the attempts for which `matters(run_id, number)` is true, oldest first."""
        attempts: list[Attempt] = []
        clusters = defaultdict(list)
        # The folder is read first: an array that is launched after squeue answered would look lost.
        for batch in batches:
            indices = (index for index, task in enumerate(batch.tasks) if matters(*task[:2]))
            group = [Attempt(self.ledger, batch, index) for index in indices]
            attempts += group
            if group and batch.place == "local":
                self._poll_local(batch, group)
            elif group:
                array = _Array(
                    batch, group, self._phase_if_unlisted(batch), self.ledger.final_states(batch)
                )
                clusters[batch.cluster].append(array)
        for identity, arrays in clusters.items():
            try:
                self._poll_cluster(self.sites.with_identity(identity), arrays)
            except SchedulerError as error:
                self._use_last_seen(arrays, error)
            for array in arrays:
                self._locate_in_tasks(array)
        return attempts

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
        alive = self._is_alive(batch)
        started = self.ledger.started_indices(batch)
        for each in attempts:
            if each.index not in started:
                each.phase = "queued" if alive else "never launched"
            elif not each.has_exited():
                # A supervisor that is interrupted or killed takes its workers with it.
                each.phase, each.detail = ("running", "") if alive else ("ended", "CANCELLED")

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
        tasks = queue.current(site, known, set(users) if len(users) == len(arrays) else ())
        for array in arrays:
            self._apply_queue(array, tasks.get(array.batch.name, {}))
        self._consult_accounting(site, arrays)
        for array in arrays:
            self._save_final_states(array)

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
