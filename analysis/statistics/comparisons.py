"""Compares configurations in pairs: ratios, tests and verdicts."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.means import Floats, to_log
from analysis.questions import SIGNIFICANCE_LEVEL
from analysis.statistics.inference import (
    holm,
    mcnemar,
    rank_sum,
    ratio_interval,
    signed_rank,
    unpaired_interval,
)
from analysis.study import Study

Pairs = Sequence[tuple[str, str]]
Seeds = Mapping[str, Floats]

TIE = 1.1
"""Two times, or two ratios, within this factor of each other count as the same."""

_NUMBERS_AT_ONCE, _PAIRS_AT_ONCE = 1_000_000, 200
"""Pairs are tested in batches of at most this size, which keeps each array to a few MB."""
_DIRECTIONS = np.array(["faster", "", "slower"], dtype=object)


def all_pairs(study: Study) -> Pairs:
    return [(later, earlier) for earlier, later in combinations(study.configs, 2)]


def head_to_head(study: Study, pairs: Pairs) -> pd.DataFrame:
    """A row per pair, with its times compared on three sets of problems.

    Columns with no suffix cover the problems that all configurations solve. Those that end in
    `_pair` cover the problems that these two solve. Those that end in `_all` cover the problems
    that all have run, with the charged times of unsolved runs. Each set has its own correction.
    """
    solved, shift, seeds = study.grid("time_s"), study.options.shift, None
    if study.compares_seeds:
        by_config = study.runs.groupby("config")["charged_s"]
        seeds = {config: times.to_numpy() for config, times in by_config}

    charged = compare(study.grid("charged_time_s")[study.complete], pairs, shift, 0, seeds)
    if study.common.all():
        common, own = charged.copy(), charged  # The three sets of problems are the same.
    else:
        common = compare(solved[study.common], pairs, shift, 0, seeds)
        own = compare(solved, pairs, shift, study.options.min_time, seeds)
    # The failures of a third configuration must not decide between these two.
    reversed_ = (common["ratio"] - 1) * (own["ratio"] - 1) < 0
    common.loc[reversed_ & (common["verdict"] != "unclear"), "verdict"] = "mixed"
    return pd.concat(
        [
            pd.DataFrame(list(pairs), columns=["config", "versus"], dtype=object),
            common.rename(columns={"n": "n_common"}),
            signed_rank_on_seconds(solved[study.common], pairs),
            own.add_suffix("_pair"),
            charged.add_suffix("_all"),
            _wins_and_losses(study, pairs),
        ],
        axis="columns",
    )


def ratios(values: pd.DataFrame, pairs: Pairs, shift: float) -> pd.DataFrame:
    """A row per pair of columns: the ratio of shifted geometric means, with its interval."""
    return _by_pair(values, pairs, lambda first, second: _ratios(first, second, shift))


def compare(
    times: pd.DataFrame, pairs: Pairs, shift: float, min_time: float = 0, seeds: Seeds | None = None
) -> pd.DataFrame:
    """A row per pair of columns: the ratio, its interval, the test and the verdict.

    A pair leaves out the rows on which both are below `min_time`. If `times` has a single row,
    `seeds` may give each column's single runs, and the interval and the test are over those.
    """

    def test(first: Floats, second: Floats) -> dict[str, Floats]:
        first = np.where(np.maximum(first, second) < min_time, np.nan, first)
        return paired_test(first, second, shift)

    found = _by_pair(times, pairs, test)
    for row, (config, versus) in enumerate(pairs):
        if seeds and found["n"][row] == 1:
            retest_over_seeds(found, row, seeds[config], seeds[versus], shift=shift)
    return with_verdicts(found)


def paired_test(first: Floats, second: Floats, shift: float) -> dict[str, Floats]:
    """The ratio with its interval, and the signed-rank test on log(t + shift), per column."""
    p_log, direction = signed_rank(to_log(first, shift), to_log(second, shift))
    n = (~np.isnan(first + second)).sum(axis=0)
    return {"n": n, **_ratios(first, second, shift), "p_log": p_log, "direction": direction}


def retest_over_seeds(found: pd.DataFrame, row: int, *samples: Floats, shift: float) -> None:
    """Replace the interval and test in a row of `paired_test` by those over one problem's runs."""
    first, second = samples
    if min(len(first), len(second)) > 1:
        columns = ["ratio_low", "ratio_high", "p_log", "direction"]
        found.loc[row, columns] = [
            *unpaired_interval(first, second, shift),
            *rank_sum(first, second),
        ]


def with_verdicts(found: pd.DataFrame, tests: NDArray[np.int_] | None = None) -> pd.DataFrame:
    """Add Holm's correction and the verdict to the rows of `paired_test`.

    "faster" and "slower" need both the corrected test and the interval to say so. "mixed" means
    that the test points against the ratio: most instances go one way, and a few far the other.

    `tests` gives each row the index of the first row with the same test. With it, a test that has
    no result yet counts in the correction too, so that a verdict does not depend on when we look.
    """
    direction, p_values = found.pop("direction"), found["p_log"].to_numpy()
    if tests is None:
        found["p_log_holm"] = holm(p_values)
    else:
        distinct, places = np.unique(tests, return_inverse=True)
        corrected = holm(np.nan_to_num(p_values[distinct], nan=1))[places]
        found["p_log_holm"] = np.where(np.isnan(p_values), np.nan, corrected)
    significant = found["p_log_holm"] < SIGNIFICANCE_LEVEL
    verdicts = {
        "faster": significant & (direction < 0) & (found["ratio_high"] < 1),
        "slower": significant & (direction > 0) & (found["ratio_low"] > 1),
        "mixed": (found["p_log"] < SIGNIFICANCE_LEVEL) & (direction * (found["ratio"] - 1) < 0),
    }
    return found.assign(verdict=np.select(list(verdicts.values()), list(verdicts), "unclear"))


def signed_rank_on_seconds(times: pd.DataFrame, pairs: Pairs) -> pd.DataFrame:
    """The test of Donkiewicz and Gaul. It ranks differences in seconds, so long runs dominate."""

    def statistics(first: Floats, second: Floats) -> dict[str, Floats]:
        p_values, direction = signed_rank(first, second)
        return {"p_value": p_values, "p_value_says": _DIRECTIONS[direction.astype(int) + 1]}

    found = _by_pair(times, pairs, statistics)
    found.insert(1, "p_holm", holm(found["p_value"].to_numpy()))
    return found


def _ratios(first: Floats, second: Floats, shift: float) -> dict[str, Floats]:
    ratio, low, high = ratio_interval(first, second, shift)
    return {"ratio": ratio, "ratio_low": low, "ratio_high": high}


def _wins_and_losses(study: Study, pairs: Pairs) -> pd.DataFrame:
    """Wins, ties, losses and the test on solved counts. A solved run beats any unsolved one."""

    def statistics(first: Floats, second: Floats) -> dict[str, Floats]:
        wins, losses = (first * TIE < second).sum(axis=0), (second * TIE < first).sum(axis=0)
        only_first = (np.isfinite(first) & np.isinf(second)).sum(axis=0)
        only_second = (np.isinf(first) & np.isfinite(second)).sum(axis=0)
        return {
            "wins": wins,
            "ties": len(first) - wins - losses,
            "losses": losses,
            "only_config_solves": only_first,
            "only_versus_solves": only_second,
            "p_solved": mcnemar(only_first, only_second),
        }

    found = _by_pair(study.grid("time_s")[study.nontrivial].fillna(np.inf), pairs, statistics)
    return found.assign(p_solved_holm=holm(found["p_solved"].to_numpy()))


def _by_pair(
    values: pd.DataFrame, pairs: Pairs, statistics: Callable[[Floats, Floats], dict[str, Floats]]
) -> pd.DataFrame:
    """A row per pair from `statistics`, which gets both sides of k pairs as (n, k) arrays."""
    array = values.to_numpy(float)
    sides = [values.columns.get_indexer([pair[side] for pair in pairs]) for side in (0, 1)]
    parts = [
        pd.DataFrame(statistics(array[:, sides[0][batch]], array[:, sides[1][batch]]))
        for batch in _batches(len(pairs), len(values))
    ]
    return pd.concat(parts, ignore_index=True) if parts[1:] else parts[0]


def _batches(pairs: int, rows: int) -> Iterator[slice]:
    """Slices of the pairs, to bound the memory. No pairs give one slice, for the columns' sake."""
    size = int(np.clip(_NUMBERS_AT_ONCE // max(rows, 1), 1, _PAIRS_AT_ONCE))
    return (slice(start, start + size) for start in range(0, max(pairs, 1), size))
