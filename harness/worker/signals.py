"""Detect the signals that stop or suspend a solve."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from types import FrameType

_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2)


class RunInterruptedError(RuntimeError):
    """A signal stopped the run. No record is written, and SLURM or the log gives the cause."""

    def __init__(self, number: signal.Signals) -> None:
        super().__init__(number.name)
        self.signal = number


@dataclass
class SignalState:
    """The signals that have arrived during a solve."""

    stop: signal.Signals | None = None
    """The last signal that asked the process to stop, and that a Python handler caught."""
    suspended: bool = False


@contextlib.contextmanager
def record_signals() -> Iterator[SignalState]:
    """Record the signals that arrive in the `with` block, without changing their effect."""
    seen = SignalState()
    if threading.current_thread() is not threading.main_thread():
        yield seen
        return
    # A signal that kills us or is ignored needs no note. SIGSTOP shows only by its SIGCONT.
    watched = [number for number in _STOPS if callable(signal.getsignal(number))]
    previous = {number: signal.getsignal(number) for number in (*watched, signal.SIGCONT)}

    def note(number: int, frame: FrameType | None) -> None:
        received = signal.Signals(number)
        if received == signal.SIGCONT:
            seen.suspended = True
        else:
            seen.stop = received
        if callable(handler := previous[received]):
            handler(number, frame)

    for number in previous:
        signal.signal(number, note)
    try:
        yield seen
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
