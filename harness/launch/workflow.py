"""The steps of `run`, `submit` and `resume`: check the sweep, prepare its folder, and launch.

A command that is refused leaves an existing sweep folder as it was. SLURM is asked before the
folder is changed, and the change is taken back if the refusal comes only after that.
"""

import contextlib
import shlex
from collections.abc import Iterator
from pathlib import Path

from harness.folder.sweep_folder import SweepFolder, checkpoint
from harness.launch import local
from harness.launch.cluster import Submitter
from harness.launch.plan import RetryOptions
from harness.launch.policies import LocalPolicy, SlurmPolicy
from harness.state.ledger import Ledger
from harness.state.sweep_state import read_state
from harness.support.terminal import count, say
from harness.sweep import places, preflight
from harness.sweep.matrix import expand
from harness.sweep.model import Sweep
from harness.sweep.runs import Run
from harness.sweep.sweepfile import SweepSource, read_sweep
from slurm.client import RefusedError, SchedulerError, UnreachableError
from solver.errors import (
    InputError,
    LicenceBusyError,
    LicenceInvalidError,
    LicenceUnavailableError,
    ModelTooLargeError,
)


def run(source: SweepSource, out: str | Path | None, jobs: int | None) -> Path:
    """Solve the sweep's missing runs on this machine, and return its folder."""
    runs = expand(sweep := read_sweep(source))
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
    path = Path(out or sweep.folder).resolve()
    with _launch_errors_explained(path), _undone_if_refused(path):
        _prepare(sweep, runs, path)
        local.launch(path, policy, RetryOptions())
    return path


def submit(source: SweepSource, out: str | Path | None, wait: bool, licence_check: bool) -> Path:
    """Submit the sweep's missing runs to SLURM, and return its folder."""
    runs = expand(sweep := read_sweep(source))
    SlurmPolicy(sweep.slurm).check(runs)
    preflight.check(sweep, runs, sweep.slurm.mem_gb, on_slurm=True)
    try:
        preflight.check_programs(sweep)
    except InputError as error:
        say(f"Caution: {error}\nSubmitting anyway, since the nodes may have that program.")
    # If the nodes use another Python, they have another gurobipy, and a check here says nothing.
    if licence_check and not sweep.slurm.python:
        _check_licence(sweep, runs)
    path = Path(out or sweep.folder).resolve()
    submitter = Submitter(path, RetryOptions())
    with _launch_errors_explained(path):
        with _undone_if_refused(path):
            if places.is_sweep_folder(path):
                submitter.check(SweepFolder.open(path).as_if(sweep, runs))
            _prepare(sweep, runs, path)
            submitter.launch()
        _follow(submitter, wait)
    return path


def resume(
    path: str | Path, options: RetryOptions, wait: bool, local_only: bool, jobs: int | None
) -> Path:
    """Launch a sweep folder's missing runs, on SLURM or on this machine, and return the folder."""
    if jobs and not local_only:
        raise InputError("--jobs needs --local. On a cluster, set max_parallel in [slurm].")
    folder = SweepFolder.open(path)
    path, limit = folder.path, options.time_limit
    policy = LocalPolicy.for_runs(folder.runs, jobs, path) if local_only else None
    submitter = Submitter(path, options)
    with _launch_errors_explained(path):
        with _undone_if_refused(path):
            if limit is not None:
                if not policy:
                    submitter.check(folder.as_if_time_limit(limit))
                folder.raise_time_limit(limit)
            if policy:
                local.launch(path, policy, options)
                return path
            submitter.launch()
        _follow(submitter, wait)
    return path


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


def _prepare(sweep: Sweep, runs: list[Run], path: Path) -> None:
    for notice in SweepFolder.prepare(sweep, runs, path).notices:
        say(notice)


def _follow(submitter: Submitter, wait: bool) -> None:
    """Say what will become of the runs that a quota has held back, and wait if asked to."""
    if submitter.held_back:
        if wait:
            when = "as room appears"
        elif SweepFolder.open(submitter.ledger.folder).slurm.final_job:
            when = "by the final job, or sooner by `resume --wait`"
        else:
            when = "by `resume --wait`, or by a later `resume`"
        runs = count(len(submitter.held_back), "run")
        say(
            f"{submitter.quota_message}\nThe site's quota is full. {runs} will be submitted {when}."
        )
    if wait:
        submitter.wait()


@contextlib.contextmanager
def _undone_if_refused(path: Path) -> Iterator[None]:
    """Take back a change of the folder's runs and settings if an error comes before any launch."""
    ledger, restore = Ledger(path), checkpoint(path)
    first_new = ledger.next_number()
    try:
        yield
    except (InputError, RefusedError, SchedulerError, OSError):
        with contextlib.suppress(InputError, OSError):  # The first error is the one to report.
            if all(batch.number < first_new for batch in ledger.batches()):
                restore()
        raise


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
                f"Cannot submit: {error}. To solve on this machine, `run` the sweep file, or use:"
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
