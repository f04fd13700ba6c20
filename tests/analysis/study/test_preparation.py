import pytest

from analysis import ResultsError, report
from tests.analysis.support import by_config, findings, run, table, times

RUNS = times(
    {
        "default": [0.5, 4, 20, 50, "time_limit", "time_limit"],
        "new": [0.52, 16, 5, "error", 25, "time_limit"],
    }
).assign(time_limit=100, family=list("aabbbb") * 2)


def test_globs_choose_a_part():
    runs = times({"default": [1, 2, 3], "a k=1": [4, 5, 6], "a k=2": [7, 8, 9], "b": [1, 1, 1]})
    summary = report(runs, configs=["def*", "a"], instances=["i[01]"]).summary
    assert by_config(summary, "sum_time_s") == {"default": 3, "a k=1": 9, "a k=2": 15}
    with pytest.raises(ResultsError, match=r"--instances 'j\*' fits none of i0, i1, i2"):
        report(runs, instances=["j*"])


def test_a_shorter_limit_can_be_replayed():
    result = report(RUNS, time_limit=18)
    assert by_config(result.summary, "solved") == {"default": 2, "new": 3}
    assert result.per_instance["charged_time_s"].max() == 18


def test_outdated_results_give_way_to_newer_ones_and_refute_nothing():
    old = {"outdated": "Run it again."}
    runs = table(
        run("a", reference=True, objective=1, **old),
        run("a", "x", objective=1, **old),
        run("a", "y", objective=1, time_s=2, **old),
        run("a", "y", objective=5, time_s=7),
        run("b", "x", objective=3, **old),
        run("b", "y", objective=3, **old),
    )
    result = report(runs)
    assert list(result.per_instance["time_s"].fillna(-1)) == [-1, 7, 1, 1]
    assert "error" not in set(result.checks["level"])
    assert findings(result, "outdated") == (
        "3 outdated results left out. Run it again.\na\n"
        "2 outdated results kept, as no newer one exists. Run it again.\nb"
    )
