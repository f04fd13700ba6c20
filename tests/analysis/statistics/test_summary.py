import pandas as pd
import pytest

from analysis import report
from tests.analysis.support import LIMIT, by_config, findings, run, table, times


def test_a_proof_of_infeasibility_is_a_solved_run():
    summary = report(table(run("a", time_s=2), run("b", status="infeasible", time_s=4))).summary
    assert summary.loc[0, ["solved", "n_common", "mean_time_s"]].tolist() == [2, 2, 3]


def test_an_instance_is_trivial_only_if_all_are_quick():
    result = report(times({"default": [1, 60, 50], "hybrid": [2, 3, 49]}), min_time=50)
    assert by_config(result.summary, "sum_time_s") == {"default": 110, "hybrid": 52}
    assert set(result.summary["solved"]) == set(result.summary_all["n_instances"]) == {3}


def test_seeds_are_averaged_before_the_test():
    runs = table(
        *(run(strategy="default", seed=seed, time_s=2 * 4 ** (seed % 2)) for seed in range(10)),
        *(run(strategy="hybrid", seed=seed, time_s=1) for seed in range(10)),
    )
    summary = report(runs, shift=0).summary
    assert by_config(summary, "sgm_time_s") == pytest.approx({"default": 4, "hybrid": 1})
    assert by_config(summary, "seed_spread_max") == {"default": 4, "hybrid": 1}
    assert by_config(summary, "p_value")["hybrid"] == 1


def test_an_instance_with_an_unsolved_seed_is_unsolved():
    runs = table(run(seed=0, time_s=4), run(seed=1, status="time_limit", time_s=103))
    result = report(runs.assign(time_limit=100), shift=0)
    assert result.summary.loc[0, ["solved", "solved_runs", "n_runs"]].tolist() == [0, 1, 2]
    assert result.summary_all.loc[0, "sgm_time_s"] == pytest.approx(20)


def test_a_quick_failure_costs_the_whole_limit():
    runs = table(run(status="error", time_s=0.1), run("b", status="memory_limit", time_s=3))
    assert report(runs.assign(time_limit=60)).summary_all.loc[0, "mean_time_s"] == 60


def test_a_shorter_time_limit_is_no_advantage():
    runs = table(
        run(strategy="default", time_s=50, time_limit=100),
        run(strategy="hybrid", status="time_limit", time_s=10, time_limit=10),
    )
    result = report(runs)
    assert by_config(result.summary_all, "ratio")["hybrid"] == 1
    assert "100 (1 run), 10 (1 run)" in findings(result, "time_limit")


def test_a_run_not_made_is_not_charged_as_a_time_limit():
    result = report(times({"default": [2, "time_limit", 8], "hybrid": [1, 6]}))
    means = {"default": (2 + LIMIT) / 2, "hybrid": 3.5}
    assert by_config(result.summary_all, "mean_time_s") == means
    assert "i2: hybrid" in findings(result, "missing")


def test_a_half_finished_sweep_compares_what_is_complete():
    expected = table(
        *(
            run(instance, strategy, seed=seed, run_id=f"{instance}{strategy}{seed}")
            for instance in "ab"
            for strategy in ("default", "hybrid", "random")
            for seed in (0, 1)
        )
    )
    done = expected[(expected["strategy"] != "random") & (expected["run_id"] != "bhybrid1")]
    result = report(done[::-1], expected=expected.drop(columns=["status", "time_s"]))
    assert list(by_config(result.summary, "solved").items()) == [("default", 2), ("hybrid", 1)]
    assert set(result.summary["n_common"]) == {1}
    for text in ("No result for 5 runs", "no result at all: random", "b: hybrid, seed 1"):
        assert text in findings(result, "missing")


def test_iterations_and_cuts_are_unshifted_geometric_means():
    runs = table(
        run("a", "default", iterations=2, cuts_added=200),
        run("b", "default", iterations=8, cuts_added=3200),
        run("a", "hybrid", iterations=4, cuts_added=20),
        run("b", "hybrid", iterations=16, cuts_added=320),
        *(run(name, "extensive", iterations=0, cuts_added=0) for name in "ab"),
    )
    summary = report(runs).summary.set_index("config")
    columns = ["iterations", "iterations_ratio", "cuts_per_iteration", "cuts_ratio"]
    assert summary.loc["hybrid", columns].tolist() == pytest.approx([8, 2, 10, 0.05])
    assert summary.loc["hybrid", ["iterations_ratio_low", "cuts_ratio_high"]].tolist() == (
        pytest.approx([2, 0.05])
    )
    assert summary.loc["extensive", columns].isna().all()


def test_holm_counts_only_real_comparisons():
    base = [10, 20, 30, 40, 50, 60, 70]
    result = report(
        times({"default": base, "a": [t / 2 for t in base], "b": [t / 3 for t in base]})
    )
    assert list(result.summary["p_holm"]) == pytest.approx([1, 2 / 64, 2 / 64])
    assert list(result.pairwise["p_holm"]) == pytest.approx([3 / 64] * 3)


@pytest.mark.parametrize(("values", "shift"), [([3, 3], 10), ([0, 0], 10), ([0, 1], 0)])
def test_identical_times_give_a_ratio_and_a_p_value_of_one(values, shift):
    summary = report(times({"default": values, "hybrid": values}), shift=shift).summary
    assert (summary[["ratio", "ratio_low", "ratio_high", "p_value", "p_holm"]] == 1).all(axis=None)
    assert summary["sgm_time_s"].notna().all()


def test_no_common_instance_leaves_the_second_summary():
    result = report(times({"default": [50, "time_limit"], "hybrid": ["time_limit", 2]}), shift=0)
    assert result.summary.loc[1, "ratio"] is pd.NA
    assert result.summary_all.loc[1, "ratio"] == pytest.approx(0.2)
    assert "No instance was solved by all" in findings(result, "common")
