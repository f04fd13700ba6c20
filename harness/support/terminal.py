"""Print to the terminal, without interpreting markup or escape codes in names and log lines."""

from rich import get_console


def printable(text: str) -> str:
    """Replace control characters other than newline and tab, which a terminal might act on."""
    return "".join(c if c.isprintable() or c in "\n\t" else "\ufffd" for c in text)


def say(text: str = "") -> None:
    """Print plain text to standard output, above any progress bar."""
    get_console().out(printable(text), highlight=False)


def count(number: int, noun: str) -> str:
    """Format a number with a noun, as in "1 run" or "1,200 runs"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def duration(seconds: float) -> str:
    """Format a length of time in a suitable unit, as in "90 s" or "2.5 h"."""
    for unit, length in (("years", 3.156e7), ("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds:.0f} s"
