"""The outcome of a check."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

Level = Literal["error", "warning", "note", "passed"]


@dataclass(frozen=True)
class Finding:
    """One thing that a check found, or that had to be assumed while the table was read."""

    level: Level
    """An error means that some result is wrong; a warning, that the comparison may mislead."""
    check: str
    message: str
    details: tuple[str, ...] = ()
    """One line for each run or instance concerned."""
    caveat: str = ""
    """The finding as a short clause, for the opening sentences and for captions."""
    confirm_with: str = ""
    """Set if the finding is a guess about the table: the flag that confirms or corrects it."""
    blocks_winner: bool = False
    """Whether no winner may be named, although the stars may stay."""

    @property
    def blocks_verdicts(self) -> bool:
        """An error or a guess leaves the report without a winner, stars and verdicts."""
        return self.level == "error" or bool(self.confirm_with)


def run_names(runs: pd.DataFrame) -> tuple[str, ...]:
    """A name for each run, in the form "instance: configuration, seed 1"."""
    seeds = (", seed " + runs["seed"]).where(runs["seed"] != "", "")
    return tuple(runs["problem"] + ": " + runs["config"] + seeds)


def caveats(findings: Iterable[Finding]) -> str:
    """The findings' distinct caveats, joined by semicolons."""
    return "; ".join(dict.fromkeys(finding.caveat for finding in findings if finding.caveat))


def failed_checks(findings: Sequence[Finding]) -> str:
    """Why verdicts are withheld, or "" if they are not."""
    return caveats(finding for finding in findings if finding.blocks_verdicts)
