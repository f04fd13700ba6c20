"""Cancel a sweep's SLURM jobs and local runs. That works even if nothing can be written."""

import contextlib
import socket
import time
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

import psutil

from harness.folder.sweep_folder import SweepFolder
from harness.launch import final_job
from harness.state.attempts import Attempt
from harness.state.ledger import Batch, Ledger
from harness.state.poller import JobPoller
from harness.state.sweep_state import Cache, SweepState, read_state
from harness.state.watching import watch
from harness.support.terminal import say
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
    try:
        ledger.record_cancellation()
        write_error = None
    except OSError as error:
        write_error = error
    state = _abort_unseen(folder, cache)
    if write_error:
        say(
            f"Caution: the cancellation cannot be noted in the folder ({write_error.strerror}). If"
            " a `--wait`, or a `run` on another machine, is still at work, stop it with Ctrl-C."
        )
        for batch in {each.batch.key: each.batch for each in state.active}.values():
            _stop_local(ledger, batch)
    try:
        if not (forget and isinstance(state.scheduler_error, UnreachableError)):
            state.require_scheduler()
        # The final job goes first, or the end of the arrays would start it.
        if final_jobs := [each for each in state.final_jobs if each.active]:
            final_job.cancel(state, final_jobs, cache.sites, "cancelled")
            say("Cancelled the final job.")
            state = _abort_unseen(folder, cache)  # It may just have launched some runs.
        # A job may also hold runs that have since got their results from another folder.
        everything = JobPoller(ledger, cache.sites).poll(ledger.batches(), lambda *_: True)
        listed = (each for each in (*everything, *state.active) if each.active)
        cancel_arrays([each for each in listed if not each.unconfirmed], cache.sites)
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
    for notice in last.notices:
        say(notice)
    return len(state.active), len(last.active)


def cancel_arrays(attempts: Sequence[Attempt], sites: Sites, spare_running: bool = False) -> None:
    """Cancel the arrays of these attempts, which squeue has just listed."""
    job_ids: dict[str | None, dict[str, None]] = defaultdict(dict)
    # Newest first, or the end of one array would start the one that waits for it.
    for attempt in sorted(attempts, key=lambda each: each.batch.number, reverse=True):
        if attempt.batch.job_id:
            job_ids[attempt.batch.cluster][attempt.batch.job_id] = None
    for cluster, ids in job_ids.items():
        queue.cancel(sites.with_identity(cluster), ids, spare_running)


def _abort_unseen(folder: SweepFolder, cache: Cache) -> SweepState:
    """Read the state, and abort the arrays that have no job id yet by which to cancel them."""
    state = read_state(folder, cache)
    with contextlib.suppress(OSError):
        while not all(map(Ledger(folder.path).abort, state.unseen_batches)):
            state = read_state(folder, cache)
    return state


def _stop_local(ledger: Ledger, batch: Batch) -> None:
    """End the supervisor of a batch on this machine, which would otherwise wait for the note."""
    if batch.place != "local" or batch.host != socket.gethostname():
        return
    with contextlib.suppress(OSError, ValueError, psutil.Error):
        launcher = psutil.Process(int(ledger.heartbeat_file(batch).read_bytes()))
        for child in launcher.children():
            if batch.key in child.cmdline():
                child.terminate()


def _mark_as_cancelled(ledger: Ledger, attempts: Sequence[Attempt]) -> None:
    for batch, group in groupby(attempts, key=lambda attempt: attempt.batch):
        states = {attempt.task: "CANCELLED" for attempt in group}
        ledger.save_final_states(batch, ledger.final_states(batch) | states)
