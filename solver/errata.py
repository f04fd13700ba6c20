"""Known issues of earlier releases. A stored result's notices show whether one affects it."""

from collections.abc import Iterable

_KNOWN_ISSUES = {
    "Branches with no angle limit under 90° get ±60°": (
        "Release 1 assumed angle limits of ±60° that the file does not state, which may have "
        "changed the answer."
    ),
    "The first scaling failed the final check": (
        "Release 3 solved this again with a new scaling, and its final check shared that scaling, "
        "so the two may have been wrong together."
    ),
}
"""For the first words of a notice, why a result that has that notice may be wrong."""


def outdated(notices: Iterable[str]) -> str | None:
    """The reason why a stored result with these notices may be wrong, or None if there is none."""
    for notice in notices:
        for start, reason in _KNOWN_ISSUES.items():
            if notice.startswith(start):
                return reason
    return None
