import pytest

from analysis import report
from analysis.checks import fairness, run_checks
from analysis.statistics import summaries
from tests.analysis.support import prepare, run, table

STOPPED = {"status": "time_limit"}


def checked(runs):
    study = prepare(runs)
    return run_checks(study, summaries(study, every_pair=False))


def messages(runs, check):
    found = [finding for finding in checked(runs) if finding.check == check]
    return " ".join(text for finding in found for text in (finding.message, *finding.details))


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
