"""The commands for sweeps, as Python functions. They print their progress, and never exit."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.folder.sweep_folder import SweepFolder
from harness.launch import workflow
from harness.launch.cancel import cancel_sweep
from harness.launch.plan import RetryOptions
from harness.state.status import as_dict, describe
from harness.state.sweep_state import read_state
from harness.support.system import require_posix
from harness.support.terminal import say
from harness.sweep.places import folder_of
from harness.sweep.sweepfile import SweepSource

if TYPE_CHECKING:
    from harness.collect import Collection


def run(sweep: SweepSource, out: str | Path | None = None, jobs: int | None = None) -> "Collection":
    """Solve a sweep's missing runs on this machine, and collect all its results.

    A run that fails raises nothing. Its cause is printed, and `status` lists it.

    Args:
        sweep: The path of a sweep file, or a dict with the same keys. Paths in a dict are relative
            to the working folder.
        out: The sweep folder. The default is `sweeps/NAME` beside the sweep file.
        jobs: How many runs to solve at once. The default is one for each physical core.

    Returns:
        The sweep's `Collection`, whose `results` has a row for each run with a record.

    Raises:
        InputError: The sweep or an instance is not valid, or a run does not fit this machine.
        LicenceUnavailableError: A run needs Gurobi, and this machine has no licence.
        ModelTooLargeError: A run's model exceeds what the Gurobi licence allows.
        OSError: The folder has jobs on SLURM, and the scheduler could not be asked about them.

    Example:
        >>> sweep = {"instances": ["pglib:case14_ieee"], "strategies": ["default", "hybrid"]}
        >>> results = cutsweep.run(sweep, "out").results
        >>> results[["config", "status", "time_s"]]
    """
    from harness.collect import collect

    require_posix("`cutsweep.run`")
    folder = SweepFolder.open(workflow.run(sweep, out, jobs))
    say(describe(read_state(folder)))
    return collect(folder.path)


def submit(
    sweep: SweepSource,
    out: str | Path | None = None,
    wait: bool = False,
    *,
    licence_check: bool = True,
) -> dict[str, Any]:
    """Submit a sweep's missing runs to SLURM as job arrays.

    Args:
        sweep: The path of a sweep file, or a dict with the same keys. Paths in a dict are relative
            to the working folder.
        out: The sweep folder. The default is `sweeps/NAME` beside the sweep file.
        wait: Whether to return only when the jobs have ended. Temporary failures are then repeated,
            up to `max_attempts`.
        licence_check: Whether to check this machine's Gurobi licence first. Turn it off if the
            nodes have another licence.

    Returns:
        The sweep's `status` at the time of return.

    Raises:
        InputError: The sweep is not valid, SLURM refuses its jobs, or this machine has no SLURM.
        ModelTooLargeError: A run's model exceeds what this machine's Gurobi licence allows.
        OSError: The scheduler does not answer. Jobs that were already submitted remain.

    Example:
        >>> state = cutsweep.submit("sweep.toml", wait=True)
        >>> results = cutsweep.collect(state["folder"]).results
    """
    require_posix("`cutsweep.submit`")
    return status(workflow.submit(sweep, out, wait, licence_check))


def resume(
    folder: str | Path,
    *,
    wait: bool = False,
    local: bool = False,
    jobs: int | None = None,
    all: bool = False,
    mem_gb: float | None = None,
    wall_minutes: int | None = None,
    outdated: bool = False,
    time_limit: float | None = None,
) -> dict[str, Any]:
    """Launch the runs that were never submitted, were cancelled, or had a temporary failure.

    Args:
        folder: The sweep folder.
        wait: Whether to return only when the SLURM jobs have ended. Temporary failures are then
            repeated, up to `max_attempts`.
        local: Whether to solve on this machine instead of on SLURM. This always waits.
        jobs: With `local`, how many runs to solve at once.
        all: Whether to repeat all failed runs, even after a crash or `max_attempts`.
        mem_gb: Repeat the runs that ran out of memory, with this many GB.
        wall_minutes: Repeat the runs that were killed at their wall time, with this many minutes.
        outdated: Whether to repeat the runs whose results a since-corrected fault affects.
        time_limit: Raise the time limit to this many seconds, and repeat the runs that reached the
            old one. The folder keeps the new limit.

    Returns:
        The sweep's `status` at the time of return.

    Raises:
        InputError: `folder` is not a sweep folder, an option is not valid, or SLURM refuses the
            jobs or is missing.
        OSError: The scheduler does not answer, so some runs may still be active.

    Example:
        >>> cutsweep.resume("sweeps/paper", mem_gb=32, wait=True)["done"]
    """
    require_posix("`cutsweep.resume`")
    options = RetryOptions(all, mem_gb or 0.0, wall_minutes or 0, outdated, time_limit)
    return status(workflow.resume(folder, options, wait, local, jobs))


def cancel(folder: str | Path, *, forget: bool = False) -> dict[str, Any]:
    """Cancel a sweep's SLURM jobs and local runs, and wait up to a minute for them to end.

    The final job is cancelled too. Jobs that another copy of the folder launched are left alone.

    Args:
        folder: The sweep folder, or the sweep file that made it.
        forget: Whether to mark the jobs as cancelled if this machine cannot reach their cluster.

    Returns:
        The sweep's `status` after the cancellation.

    Raises:
        InputError: `folder` is not a sweep folder.
        OSError: The scheduler could not be asked to cancel the jobs.

    Example:
        >>> cutsweep.cancel("sweeps/paper")["cancelled"]
    """
    require_posix("`cutsweep.cancel`")
    cancel_sweep(SweepFolder.open(folder_of(folder)), forget)
    return status(folder)


def status(folder: str | Path) -> dict[str, Any]:
    """Report how many of a sweep's runs are done, why any failed, and the time that is left.

    Args:
        folder: The sweep folder, or the sweep file that made it.

    Returns:
        What `cutsweep status --json` prints. The counts `done`, `queued`, `running`, `failed` and
        `unsubmitted` add up to `total`. If the scheduler does not answer, `scheduler_error` says
        why, and active runs are counted as they were last seen. docs/cluster.md lists all keys.

    Raises:
        InputError: `folder` is not a sweep folder, is damaged, or has a newer format.

    Example:
        >>> for group in cutsweep.status("sweeps/paper")["failures"]:
        ...     print(group["cause"], len(group["runs"]), group["remedy"])
    """
    return as_dict(read_state(SweepFolder.open(folder_of(folder))))
