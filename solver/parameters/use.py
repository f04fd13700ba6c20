"""What a parameter is for. `solver.instances.ignored` decides from this whether a run reads it."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Use:
    """The role of a parameter. One that a run does not read is no part of its id."""

    is_optional: bool = False
    """Only the methods, accelerations and filters that name it in their `reads` read it."""
    when: tuple[Any, ...] = ()
    """Another parameter that must be set, and then the values that it may have, if not all."""
    family: str = ""
    """The one family that reads it, for a parameter that is not optional."""
    defines_problem: bool = False
    """It changes the optimum, and not only the way to it."""
    only_output: bool = False
    """It changes what a run prints and nothing else, so it is no part of the id."""


EVERY_RUN = Use()
OPTION = Use(is_optional=True)
OUTPUT = Use(is_optional=True, only_output=True)
POOL = Use(is_optional=True, when=("cut_storage", "pool"))
DBSCAN = Use(is_optional=True, when=("clustering", "dbscan"))
BATCHES = Use(is_optional=True, when=("batch",))
ONE_SWITCH = Use(is_optional=True, when=("max_switches", 1))

PROBLEM = Use(defines_problem=True)
STOCHASTIC = Use(family="stochastic", defines_problem=True)
STOCHASTIC_SPLIT = Use(family="stochastic")
NETWORK = Use(family="networks", defines_problem=True)
