import pytest

from analysis import ResultsError, report
from analysis.checks import answers
from tests.analysis.support import findings, prepare, run, table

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
