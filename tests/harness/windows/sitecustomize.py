"""Makes every Python that has this folder on its path lack what Python lacks on Windows.

Only cutsweep's own modules are affected. Libraries choose their code by `sys.platform`, and would
fail on a Linux without these names.
"""

import builtins
import ctypes
import os
import select
import signal
import subprocess
import sys
import types
import warnings

OURS = ("analysis", "cutsweep", "harness", "slurm", "solver")
MISSING_MODULES = ("fcntl", "grp", "pty", "pwd", "resource", "termios")
WINDOWS_SIGNALS = ("SIGABRT", "SIGFPE", "SIGILL", "SIGINT", "SIGSEGV", "SIGTERM")
MISSING_IN_OS = """
fork getuid geteuid getpgid setpgid setsid killpg sched_getaffinity sched_setaffinity wait4 WNOHANG
sysconf uname register_at_fork O_DIRECTORY O_NONBLOCK nice getloadavg statvfs pread
"""


def without(module, missing=(), **replaced):
    """Make a view of a module that lacks some names, and has other values for some."""

    class View(types.ModuleType):
        def __getattr__(self, name):
            if name in missing:
                raise AttributeError(f"Windows has no {module.__name__}.{name}")
            return replaced[name] if name in replaced else getattr(module, name)

    return View(module.__name__)


def refuse(*_, **__):
    raise AssertionError("this call does something else on Windows, or fails")


def load_library(name, *arguments):
    """Windows has no library by the name None, but its C library would serve."""
    return ctypes.CDLL(None if name == "ucrtbase" else name or refuse(), *arguments)


class Process(subprocess.Popen):
    def __init__(self, *arguments, **options):
        if options.keys() & {"pass_fds", "process_group", "preexec_fn"}:
            refuse()
        super().__init__(*arguments, **options)


SIGNALS = [each for each in dir(signal) if each[:3] == "SIG" and each[3] != "_"]
VIEWS = {
    "os": without(os, MISSING_IN_OS.split(), kill=refuse),
    "sys": without(sys, platform="win32"),
    "signal": without(signal, {*SIGNALS, "alarm", "pthread_sigmask"} - {*WINDOWS_SIGNALS}),
    "select": without(select, select=refuse),
    "ctypes": without(ctypes, CDLL=load_library),
    "subprocess": without(subprocess, Popen=Process),
}
real_import = builtins.__import__


def import_as_on_windows(name, globals=None, locals=None, fromlist=(), level=0):
    importer = (globals or {}).get("__package__") or ""
    if importer.partition(".")[0] in OURS and not level:
        if name in MISSING_MODULES:
            raise ModuleNotFoundError(f"Windows has no module {name}")
        if name in VIEWS:
            return VIEWS[name]
    return real_import(name, globals, locals, fromlist, level)


builtins.__import__ = import_as_on_windows
# With PYTHONWARNDEFAULTENCODING set, this refuses a text file that is opened without an encoding.
warnings.filterwarnings("ignore", category=EncodingWarning)
warnings.filterwarnings("error", category=EncodingWarning, module=rf"({'|'.join(OURS)})\.")
