"""Cancel a sweep's SLURM jobs and local runs."""

import time
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from harness.folder.sweep_folder import SweepFolder
from harness.state.attempts import Attempt
from harness.state.ledger import Ledger
from harness.state.sweep_state import Cache, read_state
from harness.state.watching import watch
from slurm import queue
from slurm.client import SchedulerError, UnreachableError
from slurm.site import Sites

# SLURM gives a job KillWait seconds to end, by default 30.
_TIMEOUT_S = 60


def cancel_sweep(folder: SweepFolder, forget: bool) -> tuple[int, int]:
    """Stop a sweep, and return how many attempts were active and how many still are.

    This waits up to a minute for the attempts to end, so that a `resume` straight afterwards can
    launch them all. With `forget`, jobs on a cluster that cannot be reached count as cancelled.
    """
    ledger, cache = Ledger(folder.path), Cache()
    ledger.record_cancellation()
    state = read_state(folder, cache)
    # An array that sbatch has not yet accepted has no job id, so it is aborted in the ledger.
    while not all(map(ledger.abort, state.unseen_batches)):
        state = read_state(folder, cache)
    try:
        if not (forget and isinstance(state.scheduler_error, UnreachableError)):
            state.require_scheduler()
        cancel_arrays([attempt for attempt in state.active if not attempt.unconfirmed], cache.sites)
    except SchedulerError as error:
        unreachable = isinstance(error, UnreachableError)
        hint = (
            "If the sweep's jobs have ended, add --forget." if unreachable else "Try again later."
        )
        raise OSError(f"The scheduler could not be asked: {error}. {hint}") from None
    _mark_as_cancelled(ledger, [attempt for attempt in state.active if attempt.unconfirmed])

    deadline = time.monotonic() + _TIMEOUT_S
    states = watch(folder.path, cache)
    last = next(now for now in states if not now.active or time.monotonic() > deadline)
    return len(state.active), len(last.active)


def cancel_arrays(attempts: Sequence[Attempt], sites: Sites, spare_running: bool = False) -> None:
    """Cancel the arrays of these attempts, which squeue has just listed."""
    job_ids: dict[str | None, dict[str, None]] = defaultdict(dict)
    # Newest first, or the end of one array would start the one that waits for it.
    for attempt in reversed(attempts):
        if attempt.batch.job_id:
            job_ids[attempt.batch.cluster][attempt.batch.job_id] = None
    for cluster, ids in job_ids.items():
        queue.cancel(sites.with_identity(cluster), ids, spare_running)


def _mark_as_cancelled(ledger: Ledger, attempts: Sequence[Attempt]) -> None:
    for batch, group in groupby(attempts, key=lambda attempt: attempt.batch):
        states = {attempt.task: "CANCELLED" for attempt in group}
        ledger.save_final_states(batch, ledger.final_states(batch) | states)
