"""`cutsweep submit`"""

from typing import Annotated

import typer

from harness.commands.options import Out, SweepFile, Wait


def submit(
    sweep_file: SweepFile,
    out: Out = None,
    wait: Wait = False,
    licence_check: Annotated[
        bool, typer.Option(help="Try the Gurobi licence on this machine first.")
    ] = True,
) -> None:
    """Submit a sweep to SLURM as job arrays.

    Submitted again, also after an edit, it launches only what is missing.
    """
    from harness import preflight
    from harness.folder import SweepFolder
    from harness.launch import cluster, session
    from harness.launch.plan import Request
    from harness.matrix import expand
    from harness.sweepfile import read_sweep
    from harness.terminal import say
    from solver.errors import LicenceUnavailableError, ModelTooLargeError

    sweep = read_sweep(sweep_file)
    runs = expand(sweep)
    cluster.check_settings(sweep.slurm, runs)
    preflight.check(sweep, runs, sweep.slurm.mem_gb)
    try:
        if licence_check:
            preflight.check_licence(sweep, runs)
    except LicenceUnavailableError as error:
        say(f"Caution: {error}\nSubmitting all the same, since the nodes may have a licence.")
    except ModelTooLargeError as error:
        cure = "If the nodes have a fuller licence than this machine, add --no-licence-check."
        raise ModelTooLargeError(f"{error}\n{cure}") from None
    folder = SweepFolder.prepare(sweep, runs, out)
    for notice in folder.notices:
        say(notice)
    session.on_the_cluster(folder.path, Request(), wait)
