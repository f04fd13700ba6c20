"""What a referee asks for, on tables small enough to work out by hand."""

import pytest
from scipy import stats

from analysis import ResultsError, report
from tests.analysis.support import by_config, run, table, times

RUNS = times(
    {
        "default": [0.5, 4, 20, 50, "time_limit", "time_limit"],
        "new": [0.52, 16, 5, "error", 25, "time_limit"],
    }
).assign(time_limit=100, family=list("aabbbb") * 2)


def rows(frame, config, *columns):
    return frame.loc[frame["config"] == config, list(columns)].values.tolist()


def test_brackets_choose_by_the_slowest_and_leave_out_what_none_solves():
    brackets = report(RUNS, shift=0).brackets
    assert rows(brackets, "new", "bracket", "n_instances", "solved", "ratio") == [
        ["[0, limit]", 5, 4, pytest.approx((1.04 / 2) ** (1 / 5))],
        ["[1, limit]", 4, 3, pytest.approx(0.5 ** (1 / 4))],
        ["[10, limit]", 4, 3, pytest.approx(0.5 ** (1 / 4))],
        ["[100, limit]", 2, 1, pytest.approx(0.5 ** (1 / 2))],
    ]


def test_groups():
    groups = report(RUNS, shift=0, group="Family").groups
    assert rows(groups, "new", "group", "n_instances", "solved", "ratio") == [
        ["a", 2, 2, pytest.approx(4.16 ** (1 / 2))],
        ["b", 4, 2, pytest.approx(0.125 ** (1 / 4))],
    ]
    with pytest.raises(ResultsError, match="i0 is in the groups default, new"):
        report(RUNS, group="strategy")


def test_the_virtual_best():
    best = report(RUNS, shift=0).virtual_best.iloc[0]
    assert best["solved"] == 5
    assert best["sgm_time_s"] == pytest.approx(stats.gmean([0.5, 4, 5, 50, 25, 100]))
    assert best["ratio"] == pytest.approx((1 / 16) ** (1 / 6))


def test_wins_ties_losses_and_the_test_on_solved_counts():
    assert rows(report(RUNS).pairwise, "new", "wins", "ties", "losses") == [[2, 2, 2]]
    more = report(times({"default": ["time_limit"] * 7 + [1], "new": [1] * 8})).summary_all
    assert by_config(more, "p_solved")["new"] == pytest.approx(2 / 2**7)


def test_nodes_are_shifted_so_that_zero_counts():
    runs = times({"default": [1, 1], "new": [1, 1]}).assign(nodes=[0, 300, 21, 21])
    assert rows(report(runs).summary, "new", "nodes", "nodes_ratio", "n_nodes") == [
        pytest.approx([21, 0.21, 2])
    ]


def test_final_gaps_are_of_stopped_runs_only():
    runs = table(
        run("a", objective=10, bound=10),
        run("b", status="time_limit", objective=10, bound=9),
        run("c", status="work_limit", final_gap=0.5),
        run("d", status="time_limit", bound=9),
        run("e", status="error", final_gap=9),
    )
    assert report(runs).gaps.iloc[0].tolist() == ["default", 3, 2, pytest.approx(0.3), 0.5]


def test_the_setup_has_all_conditions_and_only_shared_parameters():
    runs = table(run(threads=1, big_m="path"), run(strategy="x", threads=8, big_m="global"))
    setup = report(runs.assign(backend="scip", time_limit=60)).setup
    assert dict(setup.values) == {"thread count": "1, 8", "time limit (s)": "60", "backend": "scip"}


def test_the_best_plan_is_never_a_refuted_one():
    runs = table(
        run("a", reference=True, objective=10, opened=[4]),
        run("a", "x", objective=5, opened=[1]),
        run("b", "x", "time_limit", objective=8, opened=[2]),
        run("b", "y", "time_limit", objective=7, opened=[]),
        run("c", "x", "time_limit", objective=1, solution=[0.0, 1.5], sense="max"),
        run("c", "y", objective=2, solution=[1.0, 0.0], sense="max"),
    )
    assert report(runs).best_plans.drop(columns="run_id").values.tolist() == [
        ["a", 10, True, "4", "", "default"],
        ["b", 7, False, "none", "", "y"],
        ["c", 2, True, "", "1, 0", "y"],
    ]
