"""Which runs are one instance, which are one configuration, and what each is compared to."""

from pathlib import Path

import pytest

from analysis import columns, report
from analysis.labels import Label
from harness.folder.store import Stored, choose
from solver import parameters
from tests.analysis.support import by_config, findings, prepare, run, table, times


def test_we_know_the_solvers_problem_parameters():
    assert set(columns.PROBLEM_PARAMETERS) >= set(parameters.PROBLEM_PARAMETERS)


@pytest.mark.parametrize("stated_in", ["label", "column", "both"])
def test_each_problem_is_its_own_instance(stated_in):
    runs = table(
        run(strategy="default", max_switches=1, time_s=10, objective=9),
        run(strategy="hybrid", max_switches=1, time_s=5, objective=9),
        run(strategy="default", max_switches=2, time_s=800, objective=7),
        run(strategy="hybrid", max_switches=2, time_s=100, objective=7),
    )
    if stated_in != "column":
        runs["config"] = runs["strategy"] + " max_switches=" + runs["max_switches"].astype(str)
    if stated_in == "label":
        del runs["max_switches"]
    result = report(runs, shift=0)
    assert set(result.per_instance["instance"]) == {"a max_switches=1", "a max_switches=2"}
    assert by_config(result.summary, "ratio") == pytest.approx({"default": 1, "hybrid": 0.25})
    assert not findings(result, "optimum")
    assert "own instance" in findings(result, "problems")


def test_a_parameter_left_unset_is_another_problem():
    result = report(table(run(angle_limit=None), run(angle_limit=30.0)))
    assert list(result.per_instance["instance"]) == ["a", "a angle_limit=30"]


def test_one_name_with_two_contents_is_two_instances():
    runs = table(
        run(instance_hash="abcdef01", objective=1),
        run(instance_hash="abcdef92", objective=2),
        run("b", instance_hash="12345678", objective=3),
    )
    result = report(runs)
    assert list(result.per_instance["instance"]) == ["a #abcdef0", "a #abcdef9", "b"]
    assert "several contents" in findings(result, "names")
    assert not findings(result, "optimum")


def test_settings_that_the_labels_leave_out_are_not_averaged():
    runs = table(run(), run(strategy="hybrid", budget="10"), run(strategy="hybrid", budget="gap:2"))
    configs = ["default", "hybrid budget=10", "hybrid budget=gap:2"]
    assert list(report(runs).summary["config"]) == configs


def test_a_column_of_reached_gaps_is_not_taken_for_a_setting():
    result = report(table(run(gap=0.0), run(gap=0.00003)))
    assert list(result.summary["config"]) == ["default"]
    assert not findings(result, "gap")


WAYS_TO_SOLVE = [
    name
    for name in parameters.Parameters.model_fields
    if name not in (*parameters.PROBLEM_PARAMETERS, "seed", "solver_log")
]


def test_joined_sweeps_are_told_apart_by_any_of_the_solvers_parameters():
    cases = [(f"x{n}", name, value) for n, name in enumerate(WAYS_TO_SOLVE) for value in (8, 9)]
    runs = table(*(run(strategy=x, **{name: value}) for x, name, value in cases))
    labels = [f"{x} {name}={value}" for x, name, value in cases]
    assert prepare(runs.assign(final_gap=0)).configs == labels


def test_two_ways_to_solve_are_not_averaged_as_seeds():
    runs = table(
        run(strategy="x", seed=0, budget=5, time_s=8), run(strategy="x", seed=1, budget=9, time_s=2)
    )
    assert by_config(report(runs).summary, "mean_time_s") == {"x budget=5": 8, "x budget=9": 2}


def test_seeds_with_other_thread_counts_are_averaged_with_a_warning():
    result = report(table(run(seed=0, threads=1), run(seed=1, threads=8)))
    assert len(result.summary) == 1
    assert "mixed thread counts" in findings(result, "threads")


def test_an_empty_cell_from_an_older_table_is_the_default():
    newer = {"outage_rating": "rateA", "relax_recourse": False, "cut_storage": "constraints"}
    result = report(table(run(seed=0), run(seed=1, **newer), run(seed=0, cut_storage="pool")))
    assert set(result.per_instance["instance"]) == {"a"}
    runs = {"default cut_storage=constraints": 2, "default cut_storage=pool": 1}
    assert by_config(result.summary, "n_runs") == runs


def test_a_table_of_options_is_spelt_one_entry_at_a_time():
    result = report(table(run(), run(solver_options='{"limits/gap": 0.1, "MIPFocus": 1}')))
    label = "default solver_options.limits/gap=0.1 solver_options.MIPFocus=1"
    assert list(result.summary["config"]) == ["default", label]
    assert Label.parse(label).name == "default"


def test_an_edited_problem_is_another_problem():
    sources = [("m:f", "11"), ("m:f", "22"), ("m:g", "33")]
    result = report(table(*(run(problem=name, problem_hash=digest) for name, digest in sources)))
    assert list(result.per_instance["instance"]) == [
        "a problem=m:f problem_hash=11",
        "a problem=m:f problem_hash=22",
        "a problem=m:g",
    ]


OURS = {"instance_hash": "abc", "max_switches": 2, "scenarios": "n-1", "relax_recourse": True}


def test_another_solvers_rows_share_the_instance_and_are_checked():
    runs = table(
        run(**OURS, objective=5, sense="max", reference=True),
        run(**OURS, objective=5, sense="max", time_s=8),
        run(strategy="right", objective=5, bound=5.0001, time_s=2),
        run(strategy="wrong", objective=4),
    )
    result = report(runs)
    assert set(result.per_instance["instance"]) == {"a"}
    assert by_config(result.summary, "solved") == {"default": 1, "right": 1, "wrong": 0}
    assert not findings(result, "sense")


@pytest.mark.parametrize("said", [{}, {"max_switches": 2}, {"config": "cplex max_switches=2"}])
def test_another_solvers_rows_join_one_of_several_problems_only_if_they_say_which(said):
    runs = table(run(**OURS), run(**OURS | {"max_switches": 1}), run(strategy="cplex", **said))
    study = prepare(runs)
    ours, _, theirs = study.runs["problem"]
    assert (theirs == ours, len(study.problems)) == ((True, 2) if said else (False, 3))
    assert ("do not say which" in findings(report(runs), "problems")) == (not said)


def test_a_row_that_states_another_problem_stays_apart():
    assert len(prepare(table(run(**OURS), run(strategy="cplex", max_switches=3))).problems) == 2


def test_more_memory_for_a_larger_instance_is_no_mix():
    runs = [run(i, s, mem_gb=gb) for i, gb in (("a", 16), ("b", 32)) for s in ("default", "x")]
    assert "depends on the instance" in findings(report(table(*runs)), "mem_gb")
    runs[0]["mem_gb"] = 32
    assert "mixed memory limits" in findings(report(table(*runs)), "mem_gb")


@pytest.mark.parametrize(
    "columns",
    [
        {"size": ["small", "large"]},
        {"opened": [[1], [2]]},
        {"run_id": "batch", "time_s": [1, 2]},
        {"run_id": "batch", "attempt": 1, "time_s": [1, 2]},
    ],
)
def test_rows_that_differ_in_any_column_are_kept(columns):
    assert len(prepare(table(run(), run()).assign(**columns)).runs) == 2


def test_all_the_columns_that_tell_rows_apart_are_named():
    rows = [run(i, size=s, year=y) for i in "abc" for s in "SL" for y in (2024, 2025)]
    (finding,) = prepare(table(*rows).assign(memory=range(12))).notices
    assert "They differ in 'size' and 'year'." in finding.message


def test_two_results_of_one_run_are_kept_apart_by_source_and_a_copy_counts_once():
    old, new = (
        times({"default": [8], "x": [4], "y": [1]}),
        times({"default": [6], "x": [3], "y": [1]}),
    )
    study = prepare({"old": old, "new": new})
    assert study.baselines == {
        **dict.fromkeys(["default source=old", "x source=old", "y"], "default source=old"),
        **dict.fromkeys(["default source=new", "x source=new"], "default source=new"),
    }
    assert len(study.runs) == 5


def test_copies_count_once_and_repeats_are_averaged():
    result = report(table(run(time_s=2), run(time_s=2), run(time_s=8)), shift=0)
    assert result.summary.loc[0, "sgm_time_s"] == pytest.approx(4)
    assert "Left out 1 row" in findings(result, "duplicates")
    assert "several results for 1 run" in findings(result, "duplicates")


def test_of_several_attempts_the_first_result_counts_not_the_best():
    attempts = [(3, "optimal", 1), (1, "error", 0), (2, "optimal", 9)]
    runs = table(*(run(run_id="r", attempt=n, status=s, time_s=t) for n, s, t in attempts))
    assert report(runs).summary.loc[0, "mean_time_s"] == 9


@pytest.mark.parametrize(
    ("statuses", "counted"),
    [
        (["memory_limit", "optimal"], 2),
        (["memory_limit", "time_limit", "optimal"], 2),
        (["memory_limit", "memory_limit", "error"], 2),
        (["cut_error", "optimal"], 1),
        (["error", "error"], 2),
    ],
)
def test_the_attempt_that_counts_is_the_one_that_the_collector_picks(statuses, counted):
    attempts = list(enumerate(statuses, start=1))
    stored = [Stored("r", number, Path(), status=status) for number, status in attempts]
    runs = table(*(run(run_id="r", attempt=n, status=s, iterations=n) for n, s in attempts))
    assert report(runs).per_instance.loc[0, "iterations"] == choose(stored).attempt == counted
