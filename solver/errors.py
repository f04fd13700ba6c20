"""The errors that a caller can act on."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """An instance, a parameter or a sweep file is not valid. The message says where and why.

    Example:
        >>> from cutsweep import solve
        >>> try:
        ...     solve("pglib:case5_pjm", timelimit=10)
        ... except InputError as error:
        ...     print(error)
        Unknown parameter 'timelimit'. Did you mean 'time_limit'?
    """


class TooLargeForMemoryError(InputError, MemoryError):
    """The instance cannot fit in the memory that the run was given."""


class LicenceUnavailableError(RuntimeError):
    """Gurobi could not get a licence. `backend = "scip"` needs none."""


class LicenceBusyError(LicenceUnavailableError):
    """The licence server is down or has no room now, so it is worth waiting."""


class LicenceInvalidError(LicenceUnavailableError):
    """The licence has expired or is for another Gurobi version. Waiting will not help."""


class ModelTooLargeError(RuntimeError):
    """The model is larger than the Gurobi licence allows. `backend = "scip"` has no limit."""


class NumericalError(RuntimeError):
    """A solver or a factorisation failed. `solve` reports this as the status `cut_error`."""


def suggest(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """The sentence that follows "unknown X": the nearest choice, or `otherwise`, or all choices."""
    known = list(choices)
    folded = [choice.casefold() for choice in known]
    if close := get_close_matches(word.casefold(), folded, n=1):
        return f"Did you mean {known[folded.index(close[0])]!r}?"
    return otherwise or f"Choose from: {', '.join(known)}."


def reworded(message: str) -> str:
    """Reword one of pydantic's messages so that it can follow "NAME is not valid: "."""
    return message.removeprefix("Value error, ").replace("Input should", "it must")
