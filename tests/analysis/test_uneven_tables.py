"""Tables whose solvers had different limits, seeds or names, or left values out."""

import numpy as np
import pandas as pd
import pytest

from analysis import report
from analysis.tables import arrange_tables
from tests.analysis.support import by_config, findings, prepare, run, table, times

SECONDS = np.arange(25.0, 125, 5)  # 7 of the 20 are under a minute.


def limited(config, seconds, limit):
    return table(
        *(
            run(f"i{n}", config, "optimal" if time < limit else "time_limit", min(time, limit))
            for n, time in enumerate(seconds)
        )
    ).assign(time_limit=limit)


def equally_fast():
    """Two solvers with the same times. The table of the hasty one does not state its limit."""
    hasty = limited("hasty", SECONDS, 60).drop(columns="time_limit")
    return [limited("default", SECONDS, 3600), hasty]


@pytest.mark.parametrize("case", ["in the other table", "as a flag", "nowhere"])
def test_a_time_out_after_a_minute_is_not_charged_an_hour(case):
    tables = equally_fast()
    if case != "in the other table":
        tables[0] = tables[0].drop(columns="time_limit")
    result = report(tables, time_limit=3600 if case == "as a flag" else None)
    assert (result.winner, result.comparisons.loc[0, "verdict"]) == (None, "withheld")
    assert "hasty time out after about 60 s" in findings(result, "time_limit")


def test_either_flag_settles_an_early_time_out():
    cut = report(equally_fast(), time_limit=60).comparisons.loc[0]
    assert cut[["ratio", "solved", "solved_versus"]].tolist() == pytest.approx([1, 7, 7])
    assert cut["verdict"] == "unclear"
    assert report(equally_fast(), statuses={"time_limit": "stopped"}).winner == "default"


def test_one_early_time_out_among_full_ones_withholds_nothing():
    slow = limited("slow", SECONDS * 2, 100)
    slow.loc[19, "time_s"] = 50
    assert report([limited("default", SECONDS, 100), slow]).winner == "default"


def test_a_solvers_own_limit_in_a_wide_table_holds_for_all_its_runs():
    wide = pd.DataFrame({"instance": ["a", "b"], "x time": [">3600", 5], "y time": [5, ">60"]})
    assert by_config(report(wide).summary_all, "mean_time_s") == {"x": 32.5, "y": 32.5}


def test_an_answer_says_that_it_discounts_solves_after_the_shorter_limit(capsys):
    runs = [limited("a", SECONDS, 1000), limited("b", SECONDS, 1000), limited("c", SECONDS, 60)]
    rows = report(runs, questions=["a vs b", "a vs c"], echo=True).comparisons
    assert rows[["solved", "n_cut_off"]].values.tolist() == [[20, 0], [7, 13]]
    assert "cut off" not in rows.loc[0, "answer"]
    assert "on 13 instances a later solve counts as unsolved" in rows.loc[1, "answer"]
    assert "7/20" not in capsys.readouterr().out


@pytest.mark.parametrize(("on_hard_ones", "winner"), [(5000, None), (100, "sprinter")])
def test_a_third_configurations_short_limit_makes_no_winner(on_hard_ones, winner):
    easy = np.arange(10.0, 20)
    runs = [
        limited("sprinter", [*easy / 2, *[on_hard_ones] * 10], 3600),
        limited("default", [*easy, *[200] * 10], 3600),
        limited("hasty", [*easy * 2, *[200] * 10], 60),
    ]
    result = report(runs)
    assert result.winner == winner
    assert ("solves 10 against 20" in result.headline) == (winner is None)


def test_the_par_score_is_an_arithmetic_mean_over_seeds_too(capsys):
    runs = table(run(time_s=10, seed=0), run(status="time_limit", time_s=100, seed=1))
    result = report(runs, penalty=10, time_limit=100, echo=True)
    assert result.summary_all.loc[0, "par_score_s"] == (10 + 1000) / 2
    assert "505.00" in capsys.readouterr().out
    shown = arrange_tables(prepare(runs.assign(time_limit=100), penalty=10), result)[0]
    assert shown.rows[0][-1].text == "505.00"


def test_solved_runs_with_no_value_of_the_measure_are_counted_and_named():
    runs = times({"default": [1, 1, 1, 1], "new": [1, 1, 1, "missing"]})
    result = report(runs.assign(nodes=[None, 4, 4, 4, 2, 2, 2, None]), measure="nodes")
    assert (
        "on 2 instances that both solve, with means shifted by 100. Both solve 1 more, where a "
        "value is lacking. Of 3 instances, it solves 3 against 3. Results are missing for 1 more."
    ) in result.comparisons.loc[0, "answer"]
    assert "i0: default" in findings(result, "measure")


def test_names_that_differ_in_a_folder_or_an_ending_get_a_warning():
    unmatched = table(run("air04"), run("mip/air04.mps.gz", "new"), run("b"), run("b", "new"))
    assert "air04, mip/air04.mps.gz" in findings(report(unmatched), "names")
    distinct = table(run("a.lp"), run("a.mps"), run("n1.5"), run("n1.6", "new"))
    assert not findings(report(distinct), "names")
