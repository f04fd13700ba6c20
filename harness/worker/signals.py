"""Detect the signals that stop or suspend a solve."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from types import FrameType


def _existing(*names: str) -> list[signal.Signals]:
    """Look up signals by name, leaving out those that Windows lacks."""
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


_STOPS, _RESUMES = _existing("SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2"), _existing("SIGCONT")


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
    previous = {number: signal.getsignal(number) for number in (*watched, *_RESUMES)}

    def note(number: int, frame: FrameType | None) -> None:
        received = signal.Signals(number)
        if received in _RESUMES:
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
