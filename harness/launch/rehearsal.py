"""Try each configuration of a sweep briefly, through the real worker and collector."""

import tempfile
from dataclasses import replace
from pathlib import Path

import typer

from harness.collect import collect
from harness.folder import SweepFolder
from harness.launch import local, machine
from harness.launch.plan import Request
from harness.launch.state import survey
from harness.launch.terminal import count, say
from harness.matrix import expand
from harness.sweepfile import Sweep
from slurm import failures

_TIME_LIMIT_S = 3.0


def rehearse(sweep: Sweep) -> None:
    """Exit with 1 if a run fails."""
    smallest = min(sweep.instances, key=lambda instance: (instance.n_arcs, instance.n_nodes))
    limit = min((_TIME_LIMIT_S, *sweep.axes.get("time_limit", ())))
    # A laptop need not have the cluster's cores, and one seed tries as much as all.
    axes = {name: axis for name, axis in sweep.axes.items() if name not in ("threads", "seed")}
    brief = replace(sweep, instances=(smallest,), axes=axes | {"time_limit": (limit,)})
    runs = expand(brief)
    say(f"Trying {count(len(runs), 'configuration')} on {smallest.name}, {limit:g} s each.")
    with tempfile.TemporaryDirectory(prefix="cutsweep-") as scratch:
        folder = SweepFolder.prepare(brief, runs, Path(scratch))
        local.launch(folder.path, machine.divide(runs, None, folder.path), Request())
        recorded = len(collect(folder.path).results)
        failed = [(each, each.failure) for each in survey(folder).runs if each.failure]
        for each, failure in failed:
            say(f"\n{each.run.config}: {failure.cause.name}: {failure.evidence}")
        # The scratch folder goes, so one log is shown while it exists.
        if failed and (attempt := failed[0][0].last):
            say(f"\nThe log of {failed[0][0].run.config}:\n{failures.tail(attempt.log)}")
    if failed:
        say(f"The rehearsal failed in {count(len(failed), 'run')}. Nothing was submitted.")
        raise typer.Exit(1)
    say(f"The rehearsal passed: {count(recorded, 'record')} collected. Nothing was submitted.")
