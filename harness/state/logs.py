"""Find the run that a user names in `cutsweep logs`, and the log files of its attempts."""

from collections.abc import Sequence
from difflib import SequenceMatcher
from functools import cache
from pathlib import Path

from harness.folder.sweep_folder import SweepFolder
from harness.state.attempts import Attempt
from harness.state.ledger import Ledger
from harness.sweep.runs import Run
from solver.errors import InputError

_CHOICES_SHOWN = 10


def logs_of(folder: SweepFolder, text: str) -> tuple[str, list[tuple[int, Path]]]:
    """Return the title of the run that `text` names, and each attempt's number and log.

    The oldest attempt comes first. Raise InputError unless exactly one run matches.
    """
    found, ledger = _find(text, [*folder.runs, *folder.retired_runs]), Ledger(folder.path)
    return _title(found), [
        (attempt, log)
        for batch in ledger.batches()
        for index, (run_id, attempt, _) in enumerate(batch.tasks)
        if run_id == found.run_id
        for log in Attempt(ledger, batch, index).logs()
        if log.is_file()
    ]


def _find(text: str, runs: Sequence[Run]) -> Run:
    matches = (
        [run for run in runs if _is_name_of(text, run)]
        or [run for run in runs if text == run.label]
        or [run for run in runs if _is_short_for(text, run)]
    )
    if len(matches) == 1:
        return matches[0]
    problem = f"{len(matches)} runs match {text!r}" if matches else f"No run matches {text!r}"
    choices = [_title(run) for run in (matches or _nearest(text, runs))[:_CHOICES_SHOWN]]
    raise InputError("\n  ".join([f"{problem}. Name one by its id, such as:", *choices]))


def _is_name_of(text: str, run: Run) -> bool:
    """Tell whether `text` is the start of the run's id, its instance, or its INSTANCE/CONFIG."""
    names = run.instance, _full_name(run), f"{run.instance}/{run.config}"
    return run.run_id.startswith(text) or text in names


def _is_short_for(text: str, run: Run) -> bool:
    """Tell whether `text` is the run's INSTANCE/CONFIG without the instance or some settings."""
    name, *settings = text.removeprefix(f"{run.instance}/").split(" ")
    own_name, *own_settings = run.config.split(" ")
    return name == own_name and set(settings) <= set(own_settings)


def _nearest(text: str, runs: Sequence[Run]) -> list[Run]:
    """Sort the runs by how much they resemble a misspelt INSTANCE/CONFIG, the closest first."""

    @cache
    def likeness(typed: str, name: str) -> float:
        return SequenceMatcher(None, typed, name).ratio()

    instance, _, config = text.partition("/")
    return sorted(
        runs, key=lambda run: (-likeness(instance, run.instance), -likeness(config, run.label))
    )


def _full_name(run: Run) -> str:
    return f"{run.instance}/{run.label}"


def _title(run: Run) -> str:
    return f"{run.run_id}  {_full_name(run)} (seed {run.value('seed')})"
