import pytest

from analysis import ResultsError, report
from analysis.checks import answers, fairness, run_checks
from analysis.statistics import summaries
from tests.analysis.tables import findings, prepare, run, table

OPTIMAL = {"objective": 1000.0, "bound": 1000.0}
STOPPED = {"status": "time_limit"}
INFEASIBLE = {"status": "infeasible"}

# Two answers to one problem, and the check that must object to them, if any.
ANSWERS = [
    (OPTIMAL, {"objective": 1000.09, "bound": 1000}, None),
    (OPTIMAL, {"objective": 1009, "gap": 0.01}, None),
    (OPTIMAL, {"objective": 1001}, "optimum"),
    (OPTIMAL, {"objective": 999}, "optimum"),
    ({"objective": -1000}, {"objective": -1000.09}, None),
    ({"objective": -1000}, {"objective": -1001}, "optimum"),
    ({"objective": 0}, {"objective": 1e-9}, None),
    (OPTIMAL, STOPPED | {"objective": 1500, "bound": 900}, None),
    (OPTIMAL, STOPPED | {"objective": 1e100, "bound": -1e100}, None),
    (OPTIMAL, STOPPED | {"objective": 990, "bound": 900}, "optimum"),
    (OPTIMAL, STOPPED | {"bound": 1010}, "optimum"),
    (OPTIMAL | {"sense": "max"}, STOPPED | {"objective": 9, "bound": 1100, "sense": "max"}, None),
    (OPTIMAL, {"status": "unbounded"}, "optimum"),
    (OPTIMAL, INFEASIBLE, "feasibility"),
    (INFEASIBLE, {}, "feasibility"),
    (INFEASIBLE, STOPPED | {"objective": 5}, "feasibility"),
    (INFEASIBLE, STOPPED | {"bound": 5}, None),
    (INFEASIBLE, INFEASIBLE, None),
]


def checked(runs):
    study = prepare(runs)
    return run_checks(study, summaries(study, every_pair=False))


def messages(runs, check):
    found = [finding for finding in checked(runs) if finding.check == check]
    return " ".join(text for finding in found for text in (finding.message, *finding.details))


def errors(runs):
    study = prepare(runs)
    found = [finding for check in answers.CHECKS for finding in check(study)]
    return [finding.check for finding in found if finding.level == "error"]


@pytest.mark.parametrize("reference", [False, True])
def test_contradictions_between_runs_and_of_the_reference(reference):
    """Each case is an instance of one table."""
    runs = []
    for case, (first, second, _) in enumerate(ANSWERS):
        runs += [run(case, reference=reference, **first), run(case, "hybrid", **second)]
    study = prepare(table(*runs))
    found = [f for check in answers.CHECKS for f in check(study) if f.level == "error"]
    objections = [(int(line.split(":")[0]), f.check) for f in found for line in f.details]
    assert sorted(objections) == [
        (case, "reference" if reference else check)
        for case, (_, _, check) in enumerate(ANSWERS)
        if check
    ]


def test_the_reference_names_the_wrong_run_and_is_not_compared():
    result = report(
        table(
            run(reference=True, time_s=0.1, **OPTIMAL),
            run(reference=False, time_s=7, **OPTIMAL),
            run(strategy="hybrid", reference=False, seed=3, objective=1200),
        )
    )
    assert list(result.summary["solved"]) == [1, 0]
    assert list(result.summary_all["mean_time_s"]) == [7, 7]
    assert findings(result, "reference") == (
        "The reference contradicts 1 run. Such a run counts as unsolved.\n"
        "a: hybrid, seed 3 (optimal, objective 1200) "
        "against the reference (optimal, objective 1000, bound 1000)"
    )


def test_a_reference_speaks_only_for_its_own_problem():
    runs = table(run(reference=True, max_switches=1, **OPTIMAL), run(max_switches=2, objective=5))
    result = report(runs)
    assert errors(runs) == []
    assert "No reference run solved 1 instance" in findings(result, "reference")


def test_an_unfinished_reference_still_bounds_the_others():
    runs = table(run(reference=True, **STOPPED, objective=20, bound=10), run(objective=5))
    assert errors(runs) == ["reference"]


def test_references_alone_are_nothing_to_compare():
    with pytest.raises(ResultsError, match="nothing to compare"):
        report(table(run(reference=True)))


def test_a_cut_error_is_unsolved_and_accuses_no_other_run():
    runs = table(run(**OPTIMAL), run(strategy="hybrid", status="cut_error", objective=5))
    result = report(runs)
    assert result.checks.loc[0, "level"] == "error"
    assert errors(runs) == ["cut_error"]
    assert list(result.summary["solved"]) == [1, 0]


CONDITIONS = {
    "cpu_model": ["Xeon", "EPYC"],
    "threads": [8, 1],
    "cores": [8, 4],
    "mem_gb": [16, 32],
    "runs_at_once": [1, 4],
    "package_version": ["1.1", "1.10"],
    "code_revision": ["abc", "def"],
    "solver_version": ["12.0", "13.0"],
    "resources_raised": [False, True],
    "suspended": [False, True],
}


@pytest.mark.parametrize(("at_once", "notes"), [(4, 1), (1, 0), (None, 0)])
def test_runs_side_by_side_are_noted(at_once, notes):
    runs = table(run("a"), run("b")).assign(runs_at_once=at_once)
    messages = [finding.message for finding in fairness.side_by_side(prepare(runs))]
    assert sum("2 runs ran side by side with others, up to 4" in each for each in messages) == notes
    assert len(messages) == notes


def test_mixed_conditions_are_reported():
    runs = table(run("a"), run("b"))
    usual = runs.assign(**{column: values[0] for column, values in CONDITIONS.items()})
    assert not {finding.check for finding in checked(usual)} & set(CONDITIONS)
    assert {finding.check for finding in checked(runs.assign(**CONDITIONS))} >= set(CONDITIONS)


@pytest.mark.parametrize(("measure", "is_warned"), [("time_s", True), ("iterations", False)])
def test_logging_cuts_in_some_runs_is_unfair_only_to_times(measure, is_warned):
    runs = table(run(log_cuts=False), run(strategy="x", log_cuts=True)).assign(iterations=3)
    assert bool(list(fairness.logged_cuts(prepare(runs, measure=measure)))) == is_warned


def test_differences_under_study_are_no_flaw():
    runs = table(
        run(config="default threads=1", threads=1, backend="gurobi", solver_version="14"),
        run(config="default threads=8", threads=8, backend="scip", solver_version="10"),
    )
    assert "warning" not in set(report(runs).checks["level"])


@pytest.mark.parametrize(
    ("runs", "check", "text"),
    [
        ([run(status="done")], "status", "'done' (1)"),
        ([run(time_s=0)], "zero_time", "counts as 0.001 s"),
        ([run(instance_hash="1"), run("b", instance_hash="1")], "names", "a, b"),
        ([run(strategy="hybrid"), run(strategy="Hybrid")], "names", "hybrid, Hybrid"),
        ([run(seed=0), run(seed=1), run("b", seed=0)], "seeds", "under default"),
        ([run(gap=0.01), run(strategy="b", gap=1e-4)], "gap", "0.01 (1 run)"),
        ([run(time_s=90), run(strategy="b", **STOPPED, time_s=9)], "time_limit", "seem to differ"),
    ],
)
def test_other_reasons_for_caution_are_named(runs, check, text):
    assert text in messages(table(*runs), check)


def test_a_cell_that_was_never_planned_is_not_a_missing_run():
    cells = [("a", "default"), ("a", "hybrid"), ("b", "hybrid")]
    rows = table(*(run(*cell, run_id="".join(cell)) for cell in cells))
    planned, unknown = (set(report(rows, expected=e).checks["check"]) for e in (rows, None))
    assert (planned - unknown, unknown - planned) == ({"design"}, {"missing"})
