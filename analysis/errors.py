"""The error that a caller can act on."""


class ResultsError(ValueError):
    """Bad input. The message names the place, the cause and the cure."""
