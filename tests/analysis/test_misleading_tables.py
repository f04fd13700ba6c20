"""Each table in tests/data/tables invites a wrong conclusion, or is awkward to read."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis import ResultsError, report
from analysis.figures.times import performance_ratios
from analysis.tables import arrange_tables
from tests.analysis.support import TABLES, by_config, findings, prepare


def test_every_table_has_a_test():
    source = Path(__file__).read_text(encoding="utf-8")
    assert [path.name for path in TABLES.iterdir() if f'"{path.name}"' not in source] == []


@cache
def plain_report(name):
    return report(TABLES / name)


def shown(name, table):
    """The table as the page and the LaTeX get it."""
    tables = arrange_tables(prepare(TABLES / name), plain_report(name))
    return next(found for found in tables if found.name == table)


def marks(table, config):
    return "".join(cell.mark for row in table.rows if row[0].text == config for cell in row)


def test_a_third_solver_does_not_decide_a_pair(capsys):
    name = "third_solver_flips_pair.csv"
    result = report(TABLES / name, echo=True)
    pair = result.pairwise.iloc[0]
    assert pair[["config", "versus", "n_common", "n_pair"]].tolist() == ["new", "default", 8, 20]
    assert pair[["ratio", "ratio_pair"]].tolist() == pytest.approx([2, 0.24], abs=0.005)
    assert "2.00 on the 8 that all solve, 0.24 on the 20" in findings(result, "direction")
    assert "new 20/20 4.69 2.00 0.24**" in " ".join(capsys.readouterr().out.split())
    assert marks(shown(name, "summary"), "new") == ""
    assert result.winner == "new"


def test_no_stars_stand_beside_a_ratio_that_the_ranks_contradict():
    name = "star_against_ratio.csv"
    result = plain_report(name)
    new = result.summary.iloc[1]
    assert new[["ratio", "p_log"]].tolist() == pytest.approx([0.74, 0.47], abs=0.005)
    assert (new["p_value"] < 0.001, new["p_value_says"]) == (True, "slower")
    assert marks(shown(name, "summary"), "new") == marks(shown(name, "summary_all"), "new") == ""
    assert "by rank it is slower" in findings(result, "ranks")
    assert result.winner is None


@pytest.mark.slow
def test_a_refuted_run_is_unsolved_and_every_output_says_so(tmp_path, capsys):
    result = report(TABLES / "wrong_answer_wins.csv", tmp_path, echo=True)
    assert by_config(result.summary, "solved") == {"default": 8, "buggy": 0}
    assert by_config(result.summary, "refuted") == {"default": 0, "buggy": 8}
    names = ("report.html", "report.tex", "summary.csv", "summary_all.csv", "pairwise.csv")
    files = [*(tmp_path / name for name in names), *(tmp_path / "tables").iterdir()]
    for text in [capsys.readouterr().out, *(path.read_text(encoding="utf-8") for path in files)]:
        assert "the reference refutes 8 runs of buggy" in " ".join(text.split())
    for path in (tmp_path / "tables").iterdir():
        body = path.read_text().split(r"\midrule")[1]
        assert not re.search(r"textbf|\*", body)


def test_a_gap_in_percent_allows_only_that_much():
    assert "disagree on the optimum" in findings(report(TABLES / "gap_in_percent.csv"), "optimum")


def test_a_time_limit_under_a_heading_with_a_unit():
    summary = report(TABLES / "time_limit_heading.csv").summary_all
    assert by_config(summary, "ratio")["new"] == pytest.approx(15.36, abs=0.005)


def test_crashing_does_not_win():
    guessed, told = (report(TABLES / "crash_is_free.csv", time_limit=s) for s in (None, 3600))
    assert guessed.winner is None
    assert "--time-limit" in findings(guessed, "time_limit")
    assert "the time limit is guessed" in guessed.headline
    assert by_config(told.summary_all, "ratio")["new"] > 5
    assert not findings(told, "time_limit")


def test_a_run_past_its_limit_is_unsolved():
    result = report(TABLES / "solved_past_limit.csv")
    assert by_config(result.summary, "solved") == {"default": 0, "new": 0}
    assert "6 runs claimed a result at or past the time limit" in findings(result, "late")


def test_satisfiable_is_not_optimal():
    name = TABLES / "satisfiable_at_limit.csv"
    with_no_limit = pd.read_csv(name).drop(columns="time_limit")
    for result in (report(name), report(with_no_limit)):
        assert by_config(result.summary, "solved") == {"default": 6, "anytime": 0}
    decision = with_no_limit.replace("OPTIMUM FOUND", "UNSAT").query("strategy == 'anytime'")
    assert list(report(decision).summary["solved"]) == [6]


def test_a_shift_that_dwarfs_the_times():
    result, unshifted = (report(TABLES / "milliseconds.csv", shift=shift) for shift in (10, 0))
    assert "at shift 0: 0.14" in findings(result, "shift")
    assert result.headline.startswith("No winner can be named: the shift dwarfs the times.")
    assert by_config(unshifted.summary, "ratio")["new"] == pytest.approx(0.14, abs=0.005)
    assert not findings(unshifted, "shift")


def test_the_profile_has_the_tables_filter_and_shift():
    name = TABLES / "zero_times.csv"
    filtered = performance_ratios(prepare(name, min_time=10))
    assert list(filtered["new"]) == [1] * report(name, min_time=10).summary.loc[0, "n_common"]
    assert performance_ratios(prepare(name))["new"].max() == pytest.approx(1.1, abs=0.001)


def test_unequal_seeds(capsys):
    result = report(TABLES / "unequal_seeds.csv", echo=True)
    assert "new: 24 of 30 runs solved" in findings(result, "seeds")
    assert "new 0/6 24/30" in " ".join(capsys.readouterr().out.split())


def test_a_ratio_of_iterations_states_its_own_instances():
    name = "iterations_subset.csv"
    assert list(plain_report(name).summary["n_iterations"]) == [1, 1]
    assert "Iterations cover only the 1 instance" in shown(name, "summary").caption


def test_a_maximisation_gets_a_hint():
    unsure, told = (report(TABLES / "maximise.csv", sense=sense) for sense in (None, "max"))
    assert "--sense max" in findings(unsure, "sense")
    assert not findings(unsure, "optimum")
    assert "error" not in set(told.checks["level"])


def test_one_config_of_two_solvers_is_two_configurations():
    summary = report(TABLES / "config_merges_solvers.csv").summary
    expected = {"scip default": 100, "highs default": 1, "scip tuned": 50, "highs tuned": 2}
    assert by_config(summary, "mean_time_s") == expected


def test_status_words():
    name = TABLES / "status_words.csv"
    words = pd.read_csv(name)["status"]

    def having(result, status):
        return set(words[result.per_instance["status"] == status])

    result = report(name)
    assert having(result, "optimal") == {
        "OPTIMAL_SOLUTION",
        "gap limit reached",
        "problem is solved [optimal solution found]",
        "HighsModelStatus.kOptimal",
        "TerminationCondition.optimal",
    }
    timed_out = {"TO", "MIP_time_lim_feas", "run time limit reached", "Stopped on time"}
    assert having(result, "time_limit") == timed_out
    unknown = {"True", "False", "2", "9", "converged", "Solve_Succeeded", "first_order"}
    assert set(re.findall(r"'(\w+)'", findings(result, "status"))) == unknown
    assert "--status" in findings(result, "status")
    told = report(name, statuses={"2": "optimal", "true": "optimal", "9": "timeout"})
    assert having(told, "optimal") - having(result, "optimal") == {"2", "True"}
    assert having(told, "time_limit") == timed_out | {"9"}


SCIP_AND_HIGHS = [("a", "scip", "optimal", 1), ("a", "highs", "optimal", 2)]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("usual_names.csv", SCIP_AND_HIGHS),
        ("workbook.xlsx", SCIP_AND_HIGHS),
        ("total_row.csv", SCIP_AND_HIGHS),
        ("runs.arff", [("a", "x", "optimal", 1.5), ("a", "y", "time_limit", 60)]),
        ("limit_in_time.csv", [("a", "scip", "optimal", 1), ("a", "highs", "time_limit", 3600)]),
        (
            "wide.csv",
            [
                *[("a", "scip", "optimal", 12.5), ("b", "scip", "time_limit", 40)],
                *[("c", "scip", "optimal", 7), ("a", "highs", "optimal", 3.1)],
                *[("b", "highs", "optimal", 40), ("c", "highs", "error", 40)],
            ],
        ),
    ],
)
def test_tables_as_they_come(name, cells):
    result = plain_report(name)
    columns = ["instance", "config", "status", "charged_time_s"]
    assert list(result.per_instance[columns].itertuples(index=False, name=None)) == cells
    assert ("line 4" in findings(result, "skipped")) == (name == "total_row.csv")


def test_a_configuration_meets_the_baseline_with_its_parameters_whatever_its_label():
    result = report(TABLES / "wrong_baseline.csv")
    mine = result.summary.set_index("config").loc["mine"]
    assert mine["baseline"] == "default cut_storage=pool"
    assert mine["ratio"] == pytest.approx(1.61, abs=0.005)
    assert "mine cut_storage=pool" in result.headline


def assert_withheld(result, *flags):
    """No winner and no verdict, but the tables, and the flags that would settle the guess."""
    assert result.winner is None
    assert result.headline.startswith("No winner can be named")
    assert all(flag in result.headline for flag in flags)
    assert result.summary_all["ratio"].notna().all()
    for frame in (result.summary, result.summary_all, result.pairwise, result.comparisons):
        assert set(frame.filter(regex="^verdict").to_numpy().ravel()) <= {"", "withheld"}


def test_rows_that_share_a_batchs_run_id_are_all_kept():
    name = TABLES / "batch_run_id.csv"
    unsure = report(name)
    assert unsure.summary["n_runs"].sum() == 72
    assert_withheld(unsure, "--column instance=instance+size")
    told = report(name, columns={"instance": "instance+size"})
    assert (told.winner, told.summary.loc[1, "n_common"]) == ("beta", 36)
    assert told.summary.loc[1, "ratio"] == pytest.approx(0.46, abs=0.005)


def test_a_crash_does_not_win_where_the_statuses_are_unknown(capsys):
    name = TABLES / "found_flag.csv"
    assert_withheld(report(name, time_limit=3600, echo=True), "--column status=HEADING")
    printed = capsys.readouterr().out
    assert ("'found'" in printed, "*" in printed) == (True, False)
    words = {"True": "optimal", "False": "error"}
    told = report(name, time_limit=3600, columns={"status": "found"}, statuses=words)
    assert by_config(told.summary, "solved") == {"good": 12, "crashes": 2}
    assert told.summary_all.loc[1, "ratio"] > 1


def test_a_column_of_densities_does_not_win():
    name = TABLES / "wide_extra_column.csv"
    assert_withheld(report(name, time_limit=3600), "--configs")
    assert report(name, time_limit=3600, configs=["cplex", "ours"]).winner == "ours"


def test_too_few_instances_for_the_rivals_are_named_as_the_reason():
    name = TABLES / "holm_floor.csv"
    assert "8 instances cannot reach significance against 7 rivals" in report(name).headline
    declared = report(name, questions=["new vs default"])
    assert "new is faster than default: it takes 0.012 of the time" in declared.headline


def test_the_seeds_of_one_instance_give_an_interval_for_that_instance_only():
    runs = pd.read_csv(TABLES / "one_instance_seeds.csv")
    result = report(runs, shift=0)
    logs = [np.log(runs.loc[runs["solver"] == name, "time"]) for name in ("tuned", "default")]
    welch = np.exp(stats.ttest_ind(*logs, equal_var=False).confidence_interval())
    for row in (result.summary.loc[1], result.summary_all.loc[1], result.comparisons.loc[0]):
        assert [row["ratio_low"], row["ratio_high"]] == pytest.approx(welch)
    assert result.winner is None
    assert result.headline.startswith("tuned is the fastest on m.")
    assert "nothing about other instances" in result.headline


def test_a_header_of_two_rows_is_named_as_such():
    name = TABLES / "two_row_header.csv"
    for results in (name, pd.read_csv(name, header=[0, 1])):
        with pytest.raises(ResultsError, match="the header has two rows"):
            report(results, columns={"time_s": "time"})


def test_long_names_lose_their_shared_folder():
    table = shown("long_names.csv", "per_instance")
    assert table.rows[0][0].text == "instance_number_0_size_400_shuffled.mps.gz"
    assert "./bench/crafted/some-author/" in table.caption
