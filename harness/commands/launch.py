"""The commands that launch runs: `dry-run`, `run`, `submit` and `resume`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

SweepFile = Annotated[Path, typer.Argument(metavar="SWEEP.toml", help="The sweep file.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The sweep folder. Unset: sweeps/NAME beside the sweep file."),
]
Jobs = Annotated[
    int | None,
    typer.Option(
        min=1, help="How many runs to solve at once on this machine. Unset: one for each core."
    ),
]
Wait = Annotated[
    bool,
    typer.Option(
        "--wait",
        help="Wait until the jobs have ended, repeat temporary failures, and print the summary.",
    ),
]


def dry_run(sweep_file: SweepFile, out: Out = None) -> None:
    """Check a sweep without SLURM: show its runs, cost and sbatch scripts, then try each
    configuration for a few seconds. Nothing is submitted or kept."""
    from harness.launch import dry_run

    if not dry_run.dry_run(sweep_file, out):
        raise typer.Exit(1)


def run(sweep_file: SweepFile, out: Out = None, jobs: Jobs = None) -> None:
    """Solve a whole sweep on this machine and print its summary.

    If you repeat the command, it solves only the runs that are missing.
    """
    from harness.launch import workflow

    _conclude(workflow.run(sweep_file, out, jobs), waited=True)


def submit(
    sweep_file: SweepFile,
    out: Out = None,
    wait: Wait = False,
    licence_check: Annotated[
        bool, typer.Option(help="Check this machine's Gurobi licence before submitting.")
    ] = True,
) -> None:
    """Submit a sweep to SLURM as job arrays.

    If you repeat the command, even after editing the file, it submits only the runs that are
    missing.
    """
    from harness.launch import workflow

    _conclude(workflow.submit(sweep_file, out, wait, licence_check), waited=wait)


def resume(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The sweep folder.")],
    wait: Wait = False,
    local: Annotated[
        bool, typer.Option("--local", help="Solve on this machine instead of on SLURM.")
    ] = False,
    jobs: Jobs = None,
    everything: Annotated[
        bool,
        typer.Option("--all", help="Repeat all failed runs, even after a crash or max_attempts."),
    ] = False,
    mem_gb: Annotated[
        float | None,
        typer.Option(
            min=0.01, max=1e5, help="Repeat the runs that ran out of memory, with this many GB."
        ),
    ] = None,
    wall_minutes: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=10**7,
            help="Repeat the runs that were killed at their wall time, with this many minutes.",
        ),
    ] = None,
    outdated: Annotated[
        bool,
        typer.Option(
            "--outdated",
            help="Also repeat the runs that a fault affected, if it has since been corrected.",
        ),
    ] = False,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            help="Raise the time limit to S seconds, and repeat the runs that reached the old one.",
        ),
    ] = None,
) -> None:
    """Launch the runs that were never submitted, were cancelled, or had a temporary failure."""
    from harness.launch import workflow
    from harness.launch.plan import RetryOptions

    options = RetryOptions(everything, mem_gb or 0.0, wall_minutes or 0, outdated, time_limit)
    _conclude(workflow.resume(folder, options, wait, local, jobs), waited=wait or local)


def _conclude(path: Path, waited: bool) -> None:
    """Print the sweep's state, and exit with 1 if runs have failed or can never start."""
    from harness.folder.sweep_folder import SweepFolder
    from harness.state.status import describe
    from harness.state.sweep_state import read_state
    from harness.support.terminal import say

    state = read_state(SweepFolder.open(path))
    if waited:
        from harness.reporting import print_summary

        print_summary(state.folder)
    else:
        say(f"Follow the sweep with: cutsweep status {shlex.quote(str(path))}")
    say(describe(state))
    if waited and state.counts()["done"]:
        say(f"For figures and tables: cutsweep report {shlex.quote(str(path))}")
    if state.needs_attention:
        raise typer.Exit(1)
