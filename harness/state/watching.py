"""Read a sweep's state repeatedly, at a pace that spares the scheduler."""

import time
from collections.abc import Iterator
from pathlib import Path

from harness.folder.sweep_folder import SweepFolder
from harness.state.ledger import Ledger
from harness.state.sweep_state import Cache, SweepState, read_state

_LONGEST_PAUSE_S = 60  # Each look at a cluster is a request to a controller that all users share.
_LONGEST_LOCAL_PAUSE_S = 4  # A local batch costs only a look at its files.


def watch(path: Path, cache: Cache | None = None) -> Iterator[SweepState]:
    """Yield the sweep's state now, and then again after each pause, without end.

    The pauses double from a second up to a minute. They return to a second when the sweep is
    cancelled or its last active attempt exits.
    """
    cache, ledger, pause_s = cache or Cache(), Ledger(path), 1
    while True:
        cancellation = ledger.last_cancellation()
        state = read_state(SweepFolder.open(path), cache)
        yield state
        is_local = {attempt.batch.place for attempt in state.active} == {"local"}
        longest_s = _LONGEST_LOCAL_PAUSE_S if is_local else _LONGEST_PAUSE_S
        woken = _sleep(pause_s, state, ledger, cancellation)
        pause_s = 1 if woken else min(2 * pause_s, longest_s)


def _sleep(seconds: int, state: SweepState, ledger: Ledger, cancellation: str) -> bool:
    """Sleep, but return True at once if the sweep is cancelled or its last attempt exits."""
    unfinished = list(state.active)

    def all_have_exited() -> bool:
        # This stops at the first attempt that has not exited, so it reads about one log.
        while unfinished and unfinished[-1].has_exited():
            unfinished.pop()
        return not unfinished

    # SLURM may list a task long after it has exited, which must not cut every pause short.
    expecting = not all_have_exited()
    for _ in range(seconds):
        time.sleep(1)
        if ledger.last_cancellation() != cancellation or (expecting and all_have_exited()):
            return True
    return False
