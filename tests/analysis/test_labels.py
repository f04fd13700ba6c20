"""Which runs are one instance, which are one configuration, and what each is compared to."""

import pytest

from analysis import ResultsError, columns, report
from analysis.labels import Label
from solver import parameters
from tests.analysis.tables import by_config, findings, prepare, run, table, times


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


BIG_M = {
    "default big_m=global": [40],
    "default big_m=path": [20],
    "hybrid big_m=global budget=10": [10],
    "hybrid big_m=path budget=10": [10],
    "screen": [1],
}


def test_each_configuration_meets_the_baseline_with_its_own_settings():
    summary = report(times(BIG_M)).summary
    assert list(zip(summary["config"], summary["baseline"], summary["ratio"], strict=True)) == [
        ("default big_m=global", "default big_m=global", 1),
        ("hybrid big_m=global budget=10", "default big_m=global", pytest.approx(0.25)),
        ("screen", "default big_m=global", pytest.approx(0.025)),
        ("default big_m=path", "default big_m=path", 1),
        ("hybrid big_m=path budget=10", "default big_m=path", pytest.approx(0.5)),
    ]


def test_a_full_label_is_the_one_baseline():
    summary = report(times(BIG_M), baseline="default big_m=path").summary
    assert by_config(summary, "ratio")["default big_m=global"] == pytest.approx(2)


def test_the_baseline_is_found_in_any_letter_case():
    summary = report(times({"Gurobi 12": [1], "Default": [2]})).summary
    assert set(summary["baseline"]) == {"Default"}


def test_with_no_default_the_first_configuration_is_the_baseline():
    result = report(times({"scip": [4], "highs": [2]}))
    assert by_config(result.summary, "ratio") == pytest.approx({"scip": 1, "highs": 0.5})
    assert "ratios are to 'scip'" in findings(result, "baseline")


def test_a_misspelt_baseline_is_refused():
    with pytest.raises(ResultsError, match=r"'hihgs' is not in the results.*scip, highs"):
        report(times({"scip": [4], "highs": [2]}), baseline="hihgs")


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


@pytest.mark.parametrize("order", [1, -1])
def test_a_tagged_configuration_meets_the_baseline_with_its_tag(order):
    configs = [f"{name} gap=0{tag}" for name in ("default", "hybrid") for tag in ("", " tag=v2")]
    baselines = prepare(times({config: [1] for config in configs[::order]})).baselines
    assert [baselines[config] for config in configs[2:]] == configs[:2]


def test_more_memory_for_a_larger_instance_is_no_mix():
    runs = [run(i, s, mem_gb=gb) for i, gb in (("a", 16), ("b", 32)) for s in ("default", "x")]
    assert "depends on the instance" in findings(report(table(*runs)), "mem_gb")
    runs[0]["mem_gb"] = 32
    assert "mixed memory limits" in findings(report(table(*runs)), "mem_gb")
