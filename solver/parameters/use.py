"""Which runs read a parameter. A parameter that a run does not read is no part of its id."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Use:
    """The methods, filters and problem family that read a parameter. An empty field means all."""

    methods: tuple[str, ...] = ()
    filters: tuple[str, ...] = ()
    """Among the built-in filters. A user's filter may read any parameter."""
    when: tuple[str, str] | None = None
    """Another parameter, and the value that it must have."""
    family: str = ""
    defines_problem: bool = False
    """It changes the optimum, and not only the way to it."""
    only_output: bool = False
    """It changes what a run prints and nothing else, so it is no part of the id."""


_CLUSTERING = ("diversity", "hybrid")

EVERY_RUN = Use()
MIP = Use(methods=("benders", "extensive"))
BENDERS = Use(methods=("benders",))
BUDGETED = Use(BENDERS.methods, filters=("random", "violation", "score", *_CLUSTERING))
FILTERS = Use(BENDERS.methods, filters=(*BUDGETED.filters, "scip_hybrid"))
CLUSTERS = Use(BENDERS.methods, filters=_CLUSTERING)
DBSCAN = Use(BENDERS.methods, filters=_CLUSTERING, when=("clustering", "dbscan"))
SCORE = Use(BENDERS.methods, filters=("score",))
USERS_FILTER = Use(BENDERS.methods, filters=("no built-in one",))
OUTPUT = Use((*MIP.methods, "auto"), only_output=True)
POOL = Use(BENDERS.methods, when=("cut_storage", "pool"))

PROBLEM = Use(defines_problem=True)
STOCHASTIC = Use(family="stochastic", defines_problem=True)
STOCHASTIC_BENDERS = Use(BENDERS.methods, family="stochastic")
STOCHASTIC_SPLIT = Use(family="stochastic")
NETWORK = Use(family="networks", defines_problem=True)
NETWORK_MIP = Use(MIP.methods, family="networks")
NETWORK_BENDERS = Use(BENDERS.methods, family="networks")
