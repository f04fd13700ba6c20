"""Run SLURM's commands, or the wrappers that a site has put in their place."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Collection
from dataclasses import dataclass

# SLURM's commands give up by themselves well before this, unless the network hangs.
_TIMEOUT_S = 120.0
_NOTICE_AFTER_S = 5.0
"""After this long, the user is told which command is slow."""
_TICK_S = 0.2
# Variables of a surrounding allocation, and personal defaults, would change a request or hide jobs
# from a query. Those that say where the cluster is and how to log in to it must stay.
_INTERFERING = re.compile(r"(?!SLURM_(CONF|JWT|SACK_))S(LURMD?|RUN|BATCH|QUEUE|ACCT|CANCEL|INFO)_")
_OUTAGE = re.compile(
    r"unable to contact slurm|socket timed out|zero bytes were|unexpected message received"
    r"|connection (refused|reset|timed out|failure)|in standby mode|talking to (the )?database"
    r"|establish a configuration source|protocol authentication error",
    re.IGNORECASE,
)
# A site whose controller hands out slurm.conf prints almost the same while that is down.
_UNCONFIGURED = re.compile(r"res_nsearch error: (Unknown host|No address)")


class SchedulerError(RuntimeError):
    """The scheduler gave no answer, so nothing is known about the jobs."""


class OutageError(SchedulerError):
    """The controller or its database is down or stalled, so a later try may succeed."""


class UnreachableError(SchedulerError):
    """This machine has no access to the cluster, so trying again later will not help."""


class RefusedError(RuntimeError):
    """The scheduler refused a request. The message says why, and what to change."""


class QuotaError(RefusedError):
    """The site's limit on queued jobs leaves no room for the request at present."""


@dataclass(frozen=True)
class Reply:
    """What a command printed, and whether it succeeded."""

    ok: bool
    output: str
    """Standard output alone."""
    text: str
    """Standard output and standard error together. Sites explain refusals on either."""


def call(*command: str, timeout_s: float = _TIMEOUT_S) -> str:
    """Run a command and return its standard output. Raise SchedulerError if it fails."""
    reply = ask(*command, timeout_s=timeout_s)
    if not reply.ok:
        raise SchedulerError(_one_line(reply.text))
    return reply.output


def ask(
    *command: str, keep: Collection[str] = (), until: str = "", timeout_s: float = _TIMEOUT_S
) -> Reply:
    """Run a command that the scheduler may refuse, and return its reply.

    Args:
        command: The program and its arguments.
        keep: SLURM environment variables to pass on. Most others are hidden from the command.
        until: If the command prints this text, it is killed and counts as failed.
        timeout_s: How long to wait before reporting an outage.

    Raises:
        SchedulerError: The command did not reach the scheduler.
    """
    if not hasattr(os, "killpg"):
        raise UnreachableError("SLURM's commands do not run on Windows")
    if shutil.which(command[0]) is None:
        raise UnreachableError(f"this machine has no {command[0]} command")
    environment = {
        name: value
        for name, value in os.environ.items()
        if name in keep or not _INTERFERING.match(name)
    }
    with subprocess.Popen(
        command,
        env=environment | {"SLURM_BITSTR_LEN": "0"},  # Never shorten a list of tasks.
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        process_group=0,
    ) as process:
        try:
            reply = _await_reply(process, command[0], until, timeout_s)
        finally:
            if process.returncode is None:
                # Kill the whole group, or a wrapper would leave the real command behind.
                with contextlib.suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
    if not reply.ok and _UNCONFIGURED.search(reply.text):
        raise UnreachableError("SLURM is not configured on this machine")
    if not reply.ok and _OUTAGE.search(reply.text):
        raise OutageError(_one_line(reply.text))
    return reply


def _await_reply(
    process: subprocess.Popen[bytes], name: str, until: str, timeout_s: float
) -> Reply:
    started, told = time.monotonic(), False
    while True:
        try:
            output, errors = process.communicate(timeout=_TICK_S)
        except subprocess.TimeoutExpired as so_far:
            text = _decode(so_far.stdout, so_far.stderr)
        else:
            ok, text = process.returncode == 0, _decode(output, errors)
            fallback = "" if ok else f"{name} failed with status {process.returncode}"
            return Reply(ok, _decode(output), text or fallback)
        waited = time.monotonic() - started
        if until and until in text:
            return Reply(False, "", text)
        if waited > timeout_s:
            raise OutageError(_one_line(f"{name} gave no answer in {timeout_s:g} s. {text}"))
        if waited > _NOTICE_AFTER_S and not told:
            print(f"SLURM is slow: still waiting for {name}.", file=sys.stderr, flush=True)
            told = True


def _decode(*streams: bytes | None) -> str:
    return "\n".join(stream.decode(errors="replace").strip() for stream in streams if stream)


def _one_line(text: str) -> str:
    return " ".join(text.split())
