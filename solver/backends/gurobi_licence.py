"""Take a Gurobi licence, and explain Gurobi's errors."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import gurobipy as gp
from gurobipy import GRB

from solver.errors import (
    LicenceBusyError,
    LicenceInvalidError,
    LicenceUnavailableError,
    ModelTooLargeError,
    NumericalError,
)

_SERVER_ERRORS = {10022, 10023, 10028, 10030, 10032}
"""A licence server or Compute Server is unreachable, or has too many jobs or sessions."""
# A busy token server has the same error code as a missing licence file, so only the text differs.
_SERVER_TROUBLE = re.compile(
    r"(connect to|from) token server|tokens currently in use|ac?quire a token|use limit"
    r"|another gurobi process|too many sessions",
    re.IGNORECASE,
)
_OLDEST_GUROBI = 12
_WAY_OUT = 'Use backend = "scip", which needs no licence.'


def licensed_environment() -> tuple[gp.Env, bool]:
    """A silent environment that holds a licence until it is closed, and whether it is remote."""
    # A gurobi.env file in the working folder may supply a licence, but its other settings must not
    # affect a run. `resetParams` clears all of them except ThreadLimit, so that is set here.
    with translated_errors():
        env = gp.Env(params={"OutputFlag": 0, "ThreadLimit": 0})
    is_remote = any(env.getParam(name) for name in ("ComputeServer", "CSManager", "CloudAccessID"))
    env.resetParams()
    env.setParam("OutputFlag", 0)
    return env, is_remote


@contextmanager
def translated_errors() -> Iterator[None]:
    """Turn every GurobiError into one of cutsweep's errors, with advice where there is any."""
    try:
        yield
    except gp.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise ModelTooLargeError(
                "The model is too large for this Gurobi licence; the one that comes with gurobipy "
                f"allows 2000 variables and 2000 rows. {_WAY_OUT}"
            ) from error
        if error.errno == GRB.Error.NO_LICENSE or error.errno in _SERVER_ERRORS:
            raise _refusal(error) from error
        if error.errno == GRB.Error.OUT_OF_MEMORY:
            raise MemoryError("Gurobi ran out of memory.") from error
        raise NumericalError(f"Gurobi stopped with error {error.errno}: {error}") from error


def _refusal(error: gp.GurobiError) -> LicenceUnavailableError:
    """Our error for a refused licence. Its class says whether waiting may help."""
    words = str(error).rstrip(". ")
    if advice := _advice(words):
        return LicenceInvalidError(f"Gurobi refuses its licence: {words}. {advice} {_WAY_OUT}")
    busy = error.errno in _SERVER_ERRORS or _SERVER_TROUBLE.search(words)
    kind = LicenceBusyError if busy else LicenceUnavailableError
    return kind(f"Gurobi has no licence: {words}. {_WAY_OUT}")


def _advice(words: str) -> str | None:
    """What to do about a licence error that waiting will not solve. None for any other error."""
    ours = GRB.VERSION_MAJOR
    if re.search(r"license (\S+ )?(has )?expired", words, re.IGNORECASE):
        return (
            "If it is the one inside gurobipy, a newer gurobipy brings a new one: pip install"
            f' --upgrade "gurobipy>{".".join(map(str, gp.gurobi.version()))}". Otherwise renew it.'
        )
    if found := re.search(r"license is for version (\d+)", words):
        if int(found[1]) < _OLDEST_GUROBI:
            return f"cutsweep needs a licence for Gurobi {_OLDEST_GUROBI} or newer."
        return f'Install the gurobipy that it covers: pip install "gurobipy=={found[1]}.*".'
    if "not valid for Gurobi version" in words:
        return f'Install the gurobipy of the server\'s version: pip install "gurobipy<{ours}".'
    return None
