"""The last words and the exit code of `run`, `submit` and `resume`."""

import shlex
from pathlib import Path

import typer

from harness.folder.sweep_folder import SweepFolder
from harness.launch.state.overview import describe
from harness.launch.state.survey import survey
from harness.support.terminal import say


def conclude(path: Path, waited: bool) -> None:
    """Print the state, and exit with 1 if runs have failed or can never start."""
    state = survey(SweepFolder.open(path))
    if waited:
        _print_summary(path)
    else:
        say(f"Follow it with: cutsweep status {shlex.quote(str(path))}")
    say(describe(state))
    if waited and state.counts()["done"]:
        say(f"For figures and tables: cutsweep report {shlex.quote(str(path))}")
    if state.needs_attention:
        raise typer.Exit(1)


def _print_summary(path: Path) -> None:
    import analysis
    from harness.collect import collect

    collection = collect(path)
    for trouble in filter(None, (collection.write_error, collection.shadow_caution)):
        say(trouble)
    if len(collection.results):
        settings = collection.report_settings
        analysis.print_summary(collection.results, expected=collection.expected, **settings)
