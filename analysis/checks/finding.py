"""What a check has to say."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

Level = Literal["error", "warning", "note", "passed"]


@dataclass(frozen=True)
class Finding:
    level: Level
    """An error means that some result is wrong; a warning, that the comparison may mislead."""
    check: str
    message: str
    details: tuple[str, ...] = ()
    """One line for each run or instance concerned."""


def run_names(runs: pd.DataFrame) -> tuple[str, ...]:
    """Each run as "instance: configuration, seed 1"."""
    seeds = (", seed " + runs["seed"]).where(runs["seed"] != "", "")
    return tuple(runs["problem"] + ": " + runs["config"] + seeds)
