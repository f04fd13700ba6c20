"""A guess about a table withholds the verdicts until a flag confirms it, and no row is lost."""

import numpy as np
import pandas as pd
import pytest

from analysis.checks import fairness
from tests.analysis.support import prepare, run, table, times

CLEAR = times({"default": [20, 30], "new": [10, 15]})
WIDE = pd.DataFrame({"instance": ["a", "b"], "x time": [1, 2], "y time": [3, 4]})


def flags_needed(runs, **options):
    study = prepare(runs, **options)
    found = [*study.notices, *fairness.unstated_limits(study)]
    return " ".join(finding.confirm_with for finding in found if finding.blocks_verdicts)


GUESSES = {
    "no statuses": (
        CLEAR.drop(columns="status").assign(time_limit=60),
        "--column status=none",
        {"columns": {"status": "none"}},
    ),
    "two status columns": (
        CLEAR.assign(termination="optimal"),
        "--column status=HEADING",
        {"columns": {"status": "termination"}},
    ),
    "an unknown word": (
        CLEAR.assign(status="converged", time_limit=60),
        "--status WORD",
        {"statuses": {"converged": "optimal"}},
    ),
    "satisfiable": (
        CLEAR.assign(status=["optimal"] * 3 + ["SAT"], time_limit=60),
        "--status SAT=stopped",
        {"statuses": {"SAT": "stopped"}},
    ),
    "an empty status": (
        table(run(time_limit=60), run("b", status=None, time_s=None, time_limit=60)),
        "--status empty=",
        {"statuses": {"empty": "error"}},
    ),
    "a wide table with no limit": (WIDE, "--column status=none", {"time_limit": 60}),
    "an empty cell of a wide table": (
        WIDE.replace(4, np.nan).assign(time_limit=60),
        "--status empty=",
        {"statuses": {"empty": "time_limit"}},
    ),
    "repeats": (table(run(), run(time_s=2)), "--column seed=none", {"columns": {"seed": "none"}}),
    "two versions of a solver": (
        table(run(solver_version="9"), run(solver_version="10")),
        "--column strategy=strategy+solver_version",
        {"columns": {"strategy": "strategy+solver_version"}},
    ),
    "a failure with no limit": (
        table(run(), run("b", status="error")),
        "--time-limit",
        {"time_limit": 60},
    ),
}


@pytest.mark.parametrize("case", GUESSES)
def test_each_guess_names_the_flag_that_settles_it(case):
    runs, flag, options = GUESSES[case]
    assert flag in flags_needed(runs)
    assert flags_needed(runs, **options) == ""


@pytest.mark.parametrize("time_s", [None, "", -1, "-1"])
def test_a_blank_or_negative_time_in_an_unsolved_row_is_unsolved(time_s):
    runs = table(run(), run("b", status="error", time_s=time_s, nodes=-1)).assign(time_limit=60)
    for each in (runs, runs.drop(columns="status")):
        cells = prepare(each).cells
        assert cells[["solved", "charged_time_s"]].values.tolist() == [[True, 1], [False, 60]]


def test_several_files_are_one_table_each_with_its_own_headings(tmp_path):
    (tmp_path / "ours.csv").write_text("instance,strategy,status,time_s\na,x,optimal,2\n")
    (tmp_path / "theirs.csv").write_text("problem;solver;result;ticks (ms)\na;y;ok;500\n")
    files = [tmp_path / "ours.csv", tmp_path / "theirs.csv"]
    study = prepare(files, columns={"time_s": "ticks (ms)"})
    assert study.grid("time_s").to_dict("list") == {"x": [2], "y": [0.5]}
