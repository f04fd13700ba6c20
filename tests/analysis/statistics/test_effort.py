import pandas as pd
import pytest

from analysis import ResultsError, report
from tests.analysis.support import by_config, run, table, trace


def integral(runs, traces):
    return report(runs, traces=traces).effort.loc[0, "primal_dual_integral_s"]


def test_the_integral_of_a_worked_example():
    steps = trace("r", (1, 0, None), (2, 50, 200), (6, 90, 100))
    expected = 2 * 1 + 4 * 0.75 + 4 * 0.1
    assert integral(table(run(run_id="r", time_s=10)), steps[::-1]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("bound", "incumbent", "gap"), [(-5, 5, 1), (-10, -5, 0.5), (0, 0, 0), (-1e100, 5, 1)]
)
def test_the_gap_stays_between_zero_and_one(bound, incumbent, gap):
    assert integral(table(run(run_id="r")), trace("r", (0, bound, incumbent))) == gap


def test_a_run_that_stops_early_keeps_its_gap_until_the_limit():
    runs = table(run(run_id="r", status="memory_limit", time_s=2, time_limit=100))
    assert integral(runs, trace("r", (0, 5, 10))) == 50


def test_only_the_attempt_in_the_results_counts():
    steps = pd.concat([trace("r", (0, 10, 10)).assign(attempt=1), trace("r", (4, 10, 10))])
    runs = table(run(run_id="r", attempt=2, time_s=10))
    assert integral(runs, steps.fillna({"attempt": 2})) == 4


def test_integrals_cover_the_same_instances_for_all():
    runs = table(*(run(i, s, run_id=i + s, time_s=10) for i in "ab" for s in "xyz"))
    steps = pd.concat([trace("ax", (1, 1, 1)), trace("bx", (9, 1, 1)), trace("ay", (2, 1, 1))])
    effort = report(runs, traces=steps).effort.fillna(-1)
    assert by_config(effort, "primal_dual_integral_s") == {"x": 1, "y": 2, "z": -1}


def test_shares_are_of_the_total_time():
    runs = table(
        run("a", time_s=1, master_time_s=0, filter_time_s=1),
        run("b", time_s=9, master_time_s=8, filter_time_s=1),
    )
    assert report(runs).effort.loc[0, ["master_share", "filter_share"]].tolist() == [0.8, 0.2]


def test_traces_without_bounds_are_refused():
    with pytest.raises(ResultsError, match="no column named bound"):
        report(table(run(run_id="r")), traces=trace("r", (0, 1, 2)).drop(columns="bound"))
