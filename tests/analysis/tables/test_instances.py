from analysis.tables.instances import instances_table
from tests.analysis.support import prepare, run, table, times


def shown(runs, **settings):
    rows = instances_table(prepare(runs, **settings)).rows
    return [
        [
            f"{cell.text}{cell.mark} {cell.aside}".strip() + "!" * (cell.style == "best")
            for cell in row
        ]
        for row in rows
    ]


def test_every_outcome_of_a_run_looks_different():
    runs = table(
        run("all", "x", time_s=2),
        run("all", "y", time_s=1),
        run("limits", "x", "time_limit", final_gap=0.125),
        run("limits", "y", "time_limit"),
        run("memory", "x", "memory_limit", objective=10, bound=5),
        run("memory", "y", "infeasible"),
        run("faults", "x", "error"),
        run("faults", "y", "cut_error"),
        run("half", "x"),
    )
    assert shown(runs) == [
        ["all†", "2.00", "1.00!"],
        ["limits", "TL (12.5%)", "TL"],
        ["memory", "ML (50.0%)", "1.00i!"],
        ["faults", "error", "cut error"],
        ["half", "1.00!", "–"],
    ]


def test_ties_are_both_fastest_and_trivial_instances_are_marked():
    assert shown(times({"x": [3], "y": [3]}), min_time=5) == [["i0†‡", "3.00!", "3.00!"]]


def test_seeds_show_their_range_or_how_far_they_got():
    outcomes = {"a": "optimal", "b": "time_limit", "c": "missing"}
    runs = table(
        *(run(name, seed=0) for name in outcomes),
        *(run(name, status=status, seed=1, time_s=4) for name, status in outcomes.items()),
    )
    assert [row[1] for row in shown(runs, shift=0)] == ["2.00 [1.00, 4.00]", "TL 1/2", "1/2 run"]
