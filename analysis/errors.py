"""The error that a report raises for bad input."""


class ResultsError(ValueError):
    """A table of results, or a setting of the report, cannot be used.

    The message names the file and row where there is one, the cause, and what to do.

    Example:
        >>> try:
        ...     report("absent.csv")
        ... except ResultsError as error:
        ...     print(error)
        Cannot read absent.csv: No such file or directory.
    """
