"""The steps of `run`, `submit` and `resume`: check the sweep, prepare its folder, and launch."""

import contextlib
import shlex
from collections.abc import Iterator
from pathlib import Path

from harness.folder.sweep_folder import SweepFolder
from harness.launch import local
from harness.launch.cluster import Submitter
from harness.launch.plan import RetryOptions
from harness.launch.policies import LocalPolicy, SlurmPolicy
from harness.state.sweep_state import read_state
from harness.support.terminal import count, say
from harness.sweep import preflight
from harness.sweep.matrix import expand
from harness.sweep.runs import Run
from harness.sweep.sweepfile import Sweep
from slurm.client import RefusedError, SchedulerError, UnreachableError
from solver.errors import (
    InputError,
    LicenceBusyError,
    LicenceInvalidError,
    LicenceUnavailableError,
    ModelTooLargeError,
)


def run(sweep: Sweep, out: str | Path | None, jobs: int | None) -> Path:
    """Solve the sweep's missing runs on this machine, and return its folder."""
    runs = expand(sweep)
    policy = LocalPolicy.for_runs(runs, jobs, Path(out or sweep.folder))
    preflight.check_programs(sweep)
    try:
        preflight.check(sweep, runs, policy.share.mem_gb)
    except InputError as error:
        preflight.check(sweep, runs)  # Raises if all of the memory would not help either.
        raise InputError(f"{error}\nWith fewer --jobs, each run gets more memory.") from None
    try:
        preflight.check_licence(sweep, runs)
    except LicenceBusyError as error:
        say(f"Caution: {error}\nEach run will wait a few minutes for the licence server.")
    path = _prepare(sweep, runs, out)
    with _launch_errors_explained(path):
        local.launch(path, policy, RetryOptions())
    return path


def submit(sweep: Sweep, out: str | Path | None, wait: bool, licence_check: bool) -> Path:
    """Submit the sweep's missing runs to SLURM, and return its folder."""
    runs = expand(sweep)
    SlurmPolicy(sweep.slurm).check(runs)
    preflight.check(sweep, runs, sweep.slurm.mem_gb, on_slurm=True)
    try:
        preflight.check_programs(sweep)
    except InputError as error:
        say(f"Caution: {error}\nSubmitting anyway, since the nodes may have that program.")
    # If the nodes use another Python, they have another gurobipy, and a check here says nothing.
    if licence_check and not sweep.slurm.python:
        _check_licence(sweep, runs)
    path = _prepare(sweep, runs, out)
    _submit_and_wait(path, RetryOptions(), wait)
    return path


def resume(
    path: str | Path, options: RetryOptions, wait: bool, local_only: bool, jobs: int | None
) -> Path:
    """Launch a sweep folder's missing runs, on SLURM or on this machine, and return the folder."""
    if jobs and not local_only:
        raise InputError("--jobs needs --local. On a cluster, set max_parallel in [slurm].")
    folder = SweepFolder.open(path)
    if options.time_limit is not None:
        folder.raise_time_limit(options.time_limit)
    if local_only:
        with _launch_errors_explained(folder.path):
            local.launch(folder.path, LocalPolicy.for_runs(folder.runs, jobs, folder.path), options)
    else:
        _submit_and_wait(folder.path, options, wait)
    return folder.path


def _check_licence(sweep: Sweep, runs: list[Run]) -> None:
    hint = "If the nodes have another licence than this machine, add --no-licence-check."
    try:
        preflight.check_licence(sweep, runs)
    except LicenceInvalidError as error:
        raise InputError(f"{error}\n{hint}") from None
    except LicenceUnavailableError as error:
        say(f"Caution: {error}\nSubmitting anyway, since the nodes may have a licence.")
    except ModelTooLargeError as error:
        raise ModelTooLargeError(f"{error}\n{hint}") from None


def _prepare(sweep: Sweep, runs: list[Run], out: str | Path | None) -> Path:
    folder = SweepFolder.prepare(sweep, runs, out)
    for notice in folder.notices:
        say(notice)
    return folder.path


def _submit_and_wait(path: Path, options: RetryOptions, wait: bool) -> None:
    submitter = Submitter(path, options)
    with _launch_errors_explained(path):
        submitter.launch()
        if submitter.held_back:
            runs = count(len(submitter.held_back), "run")
            hint = "as room appears" if wait else "by `resume --wait`, or by a later `resume`"
            say(
                f"{submitter.quota_message}\n"
                f"The site's quota is full. {runs} will be submitted {hint}."
            )
        if wait:
            submitter.wait()


@contextlib.contextmanager
def _launch_errors_explained(path: Path) -> Iterator[None]:
    """Turn the scheduler's errors into messages that say which command to type next."""
    quoted = shlex.quote(str(path))
    try:
        yield
    except RefusedError as error:
        raise InputError(f"{error}\nEdit the sweep file, and `submit` it again.") from None
    except UnreachableError as error:
        if not read_state(SweepFolder.open(path)).scheduler_error:
            raise InputError(
                f"Cannot submit: {error}. To solve on this machine, use:"
                f" cutsweep resume --local {quoted}"
            ) from None
        raise OSError(
            f"Jobs of this sweep may still be running: {error}. Nothing was launched."
            f" If they have ended, say so with: cutsweep cancel --forget {quoted}"
        ) from None
    except SchedulerError as error:
        raise OSError(
            f"The scheduler could not be asked: {error}\nNothing more was launched."
            f" When it is back, use: cutsweep resume {quoted}"
        ) from None
    except KeyboardInterrupt:
        say(f"\nInterrupted. Records and submitted jobs remain. See: cutsweep status {quoted}")
        raise
