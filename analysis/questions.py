"""The comparisons that a user declares, and how many instances they need.

A sweep is checked with these functions before it runs, so this module imports no pandas.
"""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple, TypeAlias

from analysis.errors import ResultsError

SIGNIFICANCE_LEVEL = 0.05

MAX_PAIRS = 200
"""The most pairs that all the questions of one report may have together."""

REFERENCE = "reference"
"""As one side of a pair, this word stands for the reference runs."""

Questions: TypeAlias = Sequence[str | Mapping[str, Any]]
"""Each is a text "A vs B", or a mapping with the keys of a sweep file's [[compare]] table."""

_KEYS = ("question", "pairs", "instances")


class Question(NamedTuple):
    text: str
    pairs: list[tuple[str, str]]
    """The names of the two sides, as the user wrote them."""
    instances: list[str]
    """Globs of the instances to compare on. With none, all instances are used."""


def instances_needed(n_pairs: int) -> int:
    """The fewest instances on which one of `n_pairs` comparisons can be significant.

    The signed-rank test on n instances gives p ≥ 2 / 2ⁿ, and Holm's correction multiplies the
    smallest p-value by the number of pairs.
    """
    n = 1
    while max(n_pairs, 1) * 2 / 2**n >= SIGNIFICANCE_LEVEL:
        n += 1
    return n


def split_pair(text: str) -> tuple[str, str]:
    """The two sides of "A vs B"."""
    sides = " ".join(str(text).split()).replace(" vs. ", " vs ").split(" vs ")
    if len(sides) != 2:
        raise ResultsError(f'{text!r} is not a pair. Write two configurations as "A vs B".')
    return sides[0], sides[1]


def fits(instance: str, globs: str | Sequence[str]) -> bool:
    """Whether the instance's name equals or matches one of the globs."""
    return any(instance == glob or fnmatchcase(instance, glob) for glob in _as_list(globs))


def parse_questions(questions: Questions) -> list[Question]:
    """Validate the questions. One that has no text gets a text made from its pairs."""
    return [_parse(question) for question in _as_list(questions)]


def _parse(question: Any) -> Question:
    if not isinstance(question, Mapping):
        question = {"pairs": [str(question)]}
    if unknown := [key for key in question if key not in _KEYS]:
        raise ResultsError(f"A question has no key {unknown[0]!r}. Use {', '.join(_KEYS)}.")
    pairs = [split_pair(pair) for pair in _as_list(question.get("pairs"))]
    if not pairs:
        raise ResultsError('A question needs pairs to compare, such as pairs = ["A vs B"].')
    compared = ", and ".join(f"{first} compare with {second}" for first, second in pairs)
    text = question.get("question") or f"How does {compared}?"
    globs = [str(glob) for glob in _as_list(question.get("instances"))]
    return Question(" ".join(str(text).split()), pairs, globs)


def _as_list(items: Any) -> list[Any]:
    return [items] if isinstance(items, str | Mapping) else list(items or ())
