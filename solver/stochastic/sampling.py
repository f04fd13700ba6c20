"""The `scenarios` parameter of a two-stage problem: all scenarios, or a fixed sample of them."""

from collections.abc import Sequence
from math import log10, prod

import numpy as np

from solver.errors import InputError
from solver.support.arrays import Floats, Ints
from solver.support.memory import require_gb

MAX_SCENARIOS = 100_000
"""The master has a variable θ for each scenario, and an iteration may find a cut for each."""

PROBABILITY_SLACK = 0.01
"""How far probabilities may sum from 1. Those of public files sum to between 0.999 and 1.0002,
and published optima take them as written."""

_COUNTED_DIGITS = 15


def sample_size(setting: str, place: str) -> int | None:
    """The COUNT of the parameter `scenarios = "sample:COUNT"`, or None for all scenarios.

    Any other setting but the default raises an InputError whose message starts with `place`.
    """
    if setting == "n-1":
        return None
    if not setting.startswith("sample:"):
        raise InputError(f'{place}: scenarios = "{setting}" is for networks. Use "sample:COUNT".')
    count = int(setting.removeprefix("sample:"))
    if count > MAX_SCENARIOS:
        raise InputError(f"{place}: a sample may have {MAX_SCENARIOS:,} scenarios at most.")
    return count


def describe_count(sizes: Sequence[int]) -> str:
    """The product of `sizes` for a message, such as "1,000" or "about 1e70"."""
    digits = sum(map(log10, sizes))
    return f"{prod(sizes):,}" if digits < _COUNTED_DIGITS else f"about 1e{round(digits)}"


def outcomes(distributions: Sequence[Floats], count: int | None, place: str) -> tuple[Ints, Floats]:
    """Combine independent distributions, each given by its probabilities, into scenarios.

    With no `count` these are all the combinations, and otherwise a sample of that many. A sample
    is part of the problem. So it comes from a bit stream that depends on no seed and no version
    of NumPy, and a larger sample begins with each smaller one.

    Returns:
        The outcome of each distribution in each scenario, of shape (scenarios, distributions),
        and the probability of each scenario.

    Raises:
        InputError: There are too many scenarios. The message starts with `place`.
    """
    sizes = [len(each) for each in distributions]
    if count is None and (sum(map(log10, sizes)) > _COUNTED_DIGITS or prod(sizes) > MAX_SCENARIOS):
        raise InputError(
            f"{place}: there are {describe_count(sizes)} scenarios, and the limit is "
            f'{MAX_SCENARIOS:,}. Draw a sample, as with scenarios = "sample:1000".'
        )
    shape = (prod(sizes) if count is None else count, len(sizes))
    size = f"{shape[0]:,} scenarios of {shape[1]:,} distributions"
    require_gb(3 * prod(shape), None, place, size)
    chosen = np.zeros(shape, dtype=np.intp)
    if count is not None:
        uniform = (np.random.PCG64(0).random_raw(shape) >> np.uint64(11)) / 2**53
        for column, odds in enumerate(distributions):
            draws = uniform[:, column] * odds.sum()
            chosen[:, column] = np.searchsorted(odds.cumsum(), draws, "right")
        return chosen, np.full(count, 1 / count)
    probabilities, rest = np.ones(len(chosen)), np.arange(len(chosen))
    for column in reversed(range(len(sizes))):
        rest, chosen[:, column] = np.divmod(rest, sizes[column])
        probabilities *= distributions[column][chosen[:, column]]
    return chosen, probabilities
