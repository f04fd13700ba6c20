"""What this operating system can do. Windows cannot fork, signal processes or run SLURM."""

import ctypes
import os
import sys

from solver.errors import InputError

WSL_HINT = "On Windows, use WSL: https://learn.microsoft.com/windows/wsl/install"


def is_posix() -> bool:
    return hasattr(os, "fork")


def require_posix(what: str) -> None:
    """Raise an InputError on Windows, which says that `what` does not work there."""
    if not is_posix():
        raise InputError(f"{what} needs Linux or macOS. {WSL_HINT}")


def flush_all() -> None:
    """Flush Python's and C's output buffers."""
    sys.stdout.flush()
    sys.stderr.flush()
    ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
