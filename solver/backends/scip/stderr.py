"""Keep the warnings of SCIP's LP solver, SoPlex, off the terminal.

SoPlex writes some straight to file descriptor 2, whatever SCIP's verbosity. So that descriptor
points to the null device while SCIP's own code runs, and is restored during Python callbacks.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_STDERR = 2


class NativeStderr:
    """Switches standard error off and on around one SCIP solve, unless its log is to be `shown`."""

    def __init__(self, *, shown: bool) -> None:
        self._shown = shown
        self._descriptors: tuple[int, int] | None = None

    @contextmanager
    def discarded(self) -> Iterator[None]:
        """Discard what is written to standard error."""
        with ExitStack() as stack:
            with suppress(OSError):  # A process may have no standard error.
                if not self._shown:
                    stack.callback(os.close, real := os.dup(_STDERR))
                    stack.callback(os.close, nowhere := os.open(os.devnull, os.O_WRONLY))
                    stack.callback(os.dup2, real, _STDERR)
                    stack.callback(setattr, self, "_descriptors", None)
                    os.dup2(nowhere, _STDERR)
                    self._descriptors = real, nowhere
            yield

    @contextmanager
    def restored(self) -> Iterator[None]:
        """Inside `discarded`, let standard error through again."""
        descriptors, self._descriptors = self._descriptors, None  # Callbacks can be nested.
        if descriptors:
            os.dup2(descriptors[0], _STDERR)
        try:
            yield
        finally:
            if descriptors:
                os.dup2(descriptors[1], _STDERR)
            self._descriptors = descriptors
