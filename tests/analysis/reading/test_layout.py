"""Headings, units, one column per solver, workbooks, and what the user says of them."""

import re

import openpyxl
import pandas as pd
import pytest

from analysis import ResultsError, report
from analysis.options import Options
from analysis.reading import files
from analysis.reading.runs import load_runs
from tests.analysis.support import by_config, findings, run, table


@pytest.fixture
def load(tmp_path):
    def load(text, *columns, **options):
        (tmp_path / "runs.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        runs, _ = load_runs(tmp_path / "runs.csv", Options(**options))
        return runs[list(columns)].fillna(-1).values.tolist()

    return load


@pytest.mark.parametrize(
    ("heading", "column", "value"),
    [
        ("Time (ms)", "time_s", 0.03),
        ("runtime [min]", "time_s", 1800),
        ("wall_time_h", "time_s", 108_000),
        ("Time in seconds", "time_s", 30),
        ("CPU time (µs)", "time_s", 3e-5),
        ("Time limit (min)", "time_limit", 1800),
        ("Gap (%)", "gap", 0.3),
        ("Gap%", "gap", 0.3),
        ("final_gap_pct", "final_gap", 0.3),
        ("Node count", "nodes", 30),
    ],
)
def test_units_in_headings(load, heading, column, value):
    text = f"instance,solver,status,{heading},par10 / a,x,timeout,30,1"
    assert load(text, column) == [[pytest.approx(value)]]


def test_a_percent_sign_in_both_heading_and_cell_counts_once(load):
    assert load("instance,solver,status,time,gap (%) / a,x,ok,1,2 %", "gap") == [[0.02]]


def test_gaps_that_vary_are_those_reached_if_their_unit_is_known(load):
    text = "instance,solver,status,time,gap (%) / a,x,ok,1,0 / b,x,TL,9,25"
    assert load(text, "gap", "final_gap") == [[-1, 0], [-1, 0.25]]


def test_our_own_names_come_before_their_synonyms(load):
    text = "problem,instance,solver,strategy,status,runtime,time_s / p,i,s,x,ok,1,2"
    assert load(text, "instance", "strategy", "time_s") == [["i", "x", 2]]


def test_the_user_names_a_heading(load):
    text = "instance,code,status,cpu time,Wall time (ms) / a,x,ok,1,500"
    columns = {"strategy": "Code", "time_s": "Wall time (ms)"}
    assert load(text, "strategy", "time_s", columns=columns) == [["x", 0.5]]


def test_words_in_place_of_a_time(load):
    text = "instance,solver,status,time / a,x,,TL / b,x,ok,> 60 / c,x,error,t / d,x,memout,-"
    assert load(text, "status", "time_limit") == [
        [status, 60] for status in ("time_limit", "time_limit", "error", "memory_limit")
    ]


def test_a_solver_may_have_several_columns(load):
    text = "Name,rows,note,scip time (ms),nodes_scip,greedy-h / a,9,hard,500,7,3"
    assert load(text, "strategy", "time_s", "nodes") == [["scip", 0.5, 7], ["greedy-h", 3, -1]]
    text = "instance,x status,x time,y status,y time / a,ok,1,timeout,9"
    assert load(text, "strategy", "status") == [["x", "optimal"], ["y", "time_limit"]]


def test_a_wide_table_with_totals_blanks_and_dashes(load):
    text = "instance,x,y / a,1,- / b,,2 / solved,1,1 / geomean,1,2"
    assert load(text, "status", statuses={"-": "time_limit"}) == [
        [status] for status in ("optimal", "missing", "time_limit", "optimal")
    ]


def test_a_number_may_stand_for_a_failure_only_where_there_are_no_statuses(load):
    wide = load("instance,x,y / a,2.5,-1", "status", "time_s", statuses={"-1": "error"})
    assert wide == [["optimal", 2.5], ["error", -1]]
    text = "instance,solver,status,time / a,x,2,2"
    assert load(text, "status", "time_s", statuses={"2": "optimal"}) == [["optimal", 2]]


def test_a_second_column_of_statuses_is_pointed_out():
    runs = table(run(status="ok", termination_condition="maxTimeLimit"))
    assert "not 'termination_condition'" in findings(report(runs), "columns")
    told = report(runs, columns={"status": "termination condition"})
    assert (list(told.summary["solved"]), findings(told, "columns")) == ([0], "")


def test_a_run_may_be_named_like_a_total_or_a_comment(load):
    text = "instance,solver,status,time / mean,x,ok,1 / #1,x,ok,2"
    assert load(text, "instance") == [["mean"], ["#1"]]


def test_with_no_statuses_the_limit_says_what_is_solved():
    wide = pd.DataFrame({"instance": ["a", "b"], "x": [1, 60], "y": [2, 59]})
    assert "--time-limit" in findings(report(wide), "status")
    long = wide.melt("instance", var_name="solver", value_name="time")
    for runs in (wide, long):
        assert by_config(report(runs, time_limit=60).summary, "solved") == {"x": 1, "y": 2}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("instance,solver,status,cpu time,wall time / a,x,ok,1,2", {}, "--column time_s=HEADING"),
        ("instance,code,end,secs / a,x,ok,1", {}, "--column strategy=HEADING"),
        ("instance,code,t1,t2 / a,x,1,2 / a,y,3,4", {}, "--column strategy=HEADING"),
        ("instance,solver,time / a,x,1", {}, "give --time-limit and --column status=none"),
        ("instance,solver,status,time (ticks) / a,x,ok,1", {}, "--column time_s=HEADING"),
        ("instance,x,y / a,1,2 / b,3,-", {}, "line 3, y: time_s is '-'"),
        ("instance,x,y / a,1,2 / b,3,dnf", {}, "--status=dnf=time_limit"),
        ("instance,x,y / a,1,2", {"columns": {"time": "x"}}, "'time' is none of instance,"),
        ("instance,x,y / a,1,2", {"columns": {"seed": "z"}}, "no heading 'z'. It has instance, x"),
        ("instance,x,y / a,1,2", {"group": "family"}, "no heading 'family'"),
        ("instance,x,y / a,1,2", {"statuses": {"2": "good"}}, "choose from optimal,"),
        ("instance,x,y / a,1,2", {"time_limit": 0}, "more than zero seconds"),
        ("instance,x,y / a,1,2", {"sense": "up"}, "min or max"),
    ],
)
def test_what_is_ambiguous_is_refused_with_a_hint(load, text, options, message):
    with pytest.raises(ResultsError, match=re.escape(message)):
        load(text, **options)


def workbook(path, **pages):
    book = openpyxl.Workbook()
    for title, rows in pages.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


RUNS = [["Results"], [], [None, "Problem", "x", "y"], [None, 101, 1.234, ">60"]]


def test_a_workbooks_table_is_found_on_any_sheet(tmp_path):
    result = report(workbook(tmp_path / "a.xlsx", notes=[["by", "us"]], runs=RUNS))
    assert list(result.per_instance["instance"]) == ["101", "101"]
    assert by_config(result.summary_all, "mean_time_s") == {"x": 1.234, "y": 60}


def test_a_workbook_with_two_tables_is_refused(tmp_path):
    with pytest.raises(ResultsError, match="sheets 'old' and 'new'"):
        report(workbook(tmp_path / "a.xlsx", old=RUNS, new=RUNS))


def test_a_workbook_that_unpacks_too_large_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_WORKBOOK_BYTES", 1000)
    with pytest.raises(ResultsError, match="unpacks to over"):
        report(workbook(tmp_path / "a.xlsx", runs=RUNS))
