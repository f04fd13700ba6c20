"""When a report names a winner, and when it must not."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from analysis import report
from analysis.headline import _beats, write_headline
from analysis.statistics import Summaries
from analysis.statistics.comparisons import head_to_head
from analysis.statistics.summary import summarise_all
from tests.analysis.support import LIMIT, PAPER, prepare, times

BASE = np.linspace(20, 80, 20)


def outcome(by_config, **columns):
    return report(times(by_config).assign(**columns), time_limit=LIMIT)


@pytest.mark.parametrize("baseline", ["default", "new"])
def test_the_winner_does_not_depend_on_the_baseline(baseline):
    result = report(times({"default": BASE, "new": BASE / 2}), baseline=baseline, shift=0)
    assert result.winner == "new"
    assert result.headline == (
        "new wins. On 20 instances, new takes 0.50 of the time of default (95% interval: 0.50 to "
        "0.50), and solves 20 against 20."
    )


def test_the_papers_best_filters_are_not_told_apart():
    result = report(PAPER, time_limit=10800)
    assert result.winner is None
    assert result.headline.startswith("hybrid beats default, but is not clearly ahead of hybrid+,")
    assert "diversity solves the most, 128." in result.headline


@pytest.mark.parametrize(
    "new",
    [
        pytest.param([*BASE[1:] / 4, "time_limit"], id="solves fewer"),
        pytest.param([*BASE[:5] / 2], id="has run too few"),
        pytest.param(BASE * np.resize([0.5, 1.2], 20) ** np.resize([0.3, 1], 20), id="noise"),
        pytest.param([*BASE[:16] * 0.99, *[99] * 4], id="mostly a little faster"),
    ],
)
def test_no_winner_on_weak_evidence(new):
    assert outcome({"default": BASE, "new": new}).winner is None


def test_most_instances_a_little_slower_earn_no_stars_for_a_few_much_faster():
    default, new = [*[50] * 54, *[99] * 6], [*np.linspace(51, 52, 54), *[0.1] * 6]
    row = outcome({"default": default, "new": new}).summary.iloc[1]
    assert (row["ratio"] < 0.9, row["p_log_holm"] < 0.001, row["verdict"]) == (True, True, "mixed")


def test_solving_more_does_not_hide_being_slower_on_the_rest():
    result = outcome(
        {"default": [*BASE[:8] * 0.8, *["time_limit"] * 20], "new": [*BASE[:8], *BASE]}
    )
    assert result.summary_all.loc[1, "verdict"] == "faster"
    assert result.winner is None
    assert "On the 8 that both solve, it takes 1.25" in result.headline


def test_no_winner_while_answers_disagree_or_statuses_are_unknown():
    clear = {"default": BASE, "new": BASE / 2}
    assert outcome(clear, objective=1).winner == "new"
    assert outcome(clear, objective=[2] + [1] * 39).winner is None
    assert outcome(clear, status=["converged"] * 20 + ["optimal"] * 20).winner is None


@pytest.mark.slow
def test_equal_configurations_rarely_have_a_winner():
    """Reading a table is slow, so each simulated study replaces the times of the first."""
    rng, winners = np.random.default_rng(0), 0
    template = prepare(times({"x": BASE, "y": BASE}))
    for _ in range(200):
        seconds = (rng.lognormal(3, 1.5, 20) * rng.lognormal(0, 0.5, (2, 20))).ravel()
        solved = np.where(seconds < LIMIT, seconds, np.nan)
        cells = template.cells.assign(time_s=solved, charged_time_s=np.minimum(seconds, LIMIT))
        study = replace(template, cells=cells)
        pairs = head_to_head(study, study.to_baselines)
        numbers = Summaries(
            pd.DataFrame(), summarise_all(study, pairs).reset_index(names="config"), pairs
        )
        winners += write_headline(study, numbers, []).winner is not None
    assert 0 < winners <= 10


@pytest.mark.parametrize(
    ("on_all", "where_both_solve", "ratio", "more_solved", "beats"),
    [
        ("faster", "faster", 0.5, 0, True),
        ("faster", "unclear", pd.NA, 3, True),
        ("faster", "unclear", 1.1, 1, True),
        ("faster", "unclear", 1.1, 0, False),
        ("faster", "slower", 1.1, 9, False),
        ("faster", "faster", 0.5, -1, False),
        ("unclear", "faster", 0.5, 9, False),
        ("withheld", "withheld", 0.5, 9, False),
    ],
)
def test_when_the_leader_beats_a_rival(on_all, where_both_solve, ratio, more_solved, beats):
    pair = SimpleNamespace(verdict_all=on_all, verdict_pair=where_both_solve, ratio_pair=ratio)
    assert _beats(pair, more_solved) == beats
