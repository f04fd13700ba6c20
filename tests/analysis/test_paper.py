"""The statistics that Donkiewicz and Gaul print, from their own per-instance times."""

import pandas as pd
import pytest

from analysis import report
from tests.analysis.support import PAPER


@pytest.fixture(scope="module")
def paper():
    return report(PAPER, min_time=50)


def test_counts_and_means_are_the_printed_ones(paper):
    summary = paper.summary
    configs = ["default", "random", "violation", "diversity", "hybrid", "hybrid+"]
    assert list(summary["config"]) == configs
    assert list(summary["solved"]) == [91, 113, 126, 128, 125, 125]
    assert set(summary["n_instances"]) == {149}
    assert set(summary["n_common"]) == {87}
    assert summary["errors"].sum() == 11
    means = [1916.70, 829.05, 511.23, 502.94, 472.82, 479.74]
    assert list(summary["mean_time_s"]) == pytest.approx(means, abs=0.005)
    # The printed sums come from times that were not yet rounded to hundredths.
    sums = [166753.30, 72127.58, 44477.11, 43755.92, 41135.21, 41737.71]
    assert list(summary["sum_time_s"]) == pytest.approx(sums, abs=0.1)


@pytest.mark.parametrize(
    ("shift", "means"),
    [
        (0, [629.34, 392.70, 273.92, 285.68, 271.89, 275.18]),
        (10, [652.26, 403.01, 282.11, 292.99, 278.97, 282.37]),
    ],
)
def test_geometric_means(shift, means):
    summary = report(PAPER, shift=shift).summary
    assert list(summary["sgm_time_s"]) == pytest.approx(means, abs=0.005)
    assert list(summary["ratio"]) == pytest.approx([mean / means[0] for mean in means], abs=1e-4)


def test_every_filter_differs_from_default(paper):
    assert (paper.summary["p_value"][1:] < 1e-10).all()


def test_hybrid_does_not_differ_from_violation(paper):
    pair = paper.pairwise.set_index(["config", "versus"]).loc["hybrid", "violation"]
    assert pair["p_value"] == pytest.approx(0.79, abs=0.005)
    assert pair["ratio_low"] < 1 < pair["ratio_high"]


def test_the_50_second_rule_removes_no_instance(paper):
    assert not paper.per_instance["trivial"].any()


def test_all_instances_count_errors_and_time_limits_as_three_hours(paper):
    runs = pd.read_csv(PAPER)
    charged = runs["time_s"].where(runs["status"] == "optimal", 10800)
    means = charged.groupby(runs["strategy"], sort=False).mean()
    assert list(paper.summary_all["mean_time_s"]) == pytest.approx(list(means))
