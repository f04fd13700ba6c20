"""What a filter sees during a real solve, and what the cut log records of it."""

import errno

import numpy as np
import pandas as pd
import pytest

from solver import (
    Cuts,
    FirstStage,
    InputError,
    Parameters,
    Strategy,
    TwoStageProblem,
    load_instance,
    plan_tables,
    solve,
)
from solver.answers import cut_log
from solver.filters import features, select
from solver.support.stopwatch import Stopwatch
from tests.solver.filters.pools import make_context, make_pool

GRID = "pglib:case39_epri"


class Spy:
    def __init__(self):
        self.calls = []

    def __call__(self, pool, k, context):
        self.calls.append((pool, context, features(pool, context)))
        return pool.ranking()[:k]


@pytest.fixture(scope="module", params=["gurobi", "scip"])
def spied(request):
    spy = Spy()
    result = solve(GRID, spy, log_cuts=True, budget=3, threads=1, backend=request.param)
    assert result.status == "optimal" and len(spy.calls) > 3
    return spy.calls, result


def test_every_violated_cut_has_a_row_even_if_no_filter_was_called(spied):
    calls, result = spied
    cuts, trace = result.cuts(), result.traces().query("pool_size > 0").set_index("iteration")
    by_iteration = cuts.groupby("iteration")["added"]
    assert by_iteration.size().to_dict() == trace["pool_size"].to_dict()
    assert by_iteration.sum().to_dict() == trace["cuts_added"].to_dict()
    assert len(calls) < len(trace)


def test_a_filter_gets_the_very_features_that_are_logged(spied):
    calls, result = spied
    logged = result.cuts().groupby("iteration")
    for pool, context, values in calls:
        seen = pd.DataFrame({"scenario": pool.scenarios, **values})
        rows = logged.get_group(context.iteration)[seen.columns].reset_index(drop=True)
        pd.testing.assert_frame_equal(rows, seen, check_exact=True)


def test_the_candidate_is_the_point_that_the_cuts_cut_off(spied):
    for pool, context, _ in spied[0]:
        violations = pool.coefficients @ context.candidate - pool.rhs
        assert violations == pytest.approx(pool.violations, rel=1e-5, abs=1e-4)
        assert not context.candidate.flags.writeable


def test_the_counts_are_those_of_the_earlier_iterations(spied):
    calls, result = spied
    cuts = result.cuts()
    for _, context, _ in calls:
        earlier = cuts[cuts["iteration"] < context.iteration]
        for counts, rows in (
            (context.times_violated, earlier),
            (context.times_chosen, earlier[earlier["added"]]),
        ):
            expected = np.bincount(rows["scenario"], minlength=context.n_scenarios)
            assert counts.tolist() == expected.tolist()


def test_a_grids_columns_are_the_switches_the_generators_and_the_scenarios(spied):
    calls, result = spied
    network, (pool, context, _) = load_instance(GRID).network(), calls[0]
    n_first = network.switchable.sum() + len(result.dispatch)
    assert context.n_binary == network.switchable.sum()
    assert len(context.objective) == n_first + context.n_scenarios
    expected = -np.eye(context.n_scenarios)[pool.scenarios] * ~pool.is_feasibility[:, None]
    assert (pool.coefficients[:, n_first:] == expected).all()


def test_no_cut_cuts_off_the_solution_and_some_are_tight(spied):
    cuts = spied[1].cuts()
    assert cuts["slack_at_end"].min() > -1e-4
    assert 0 < cuts["tight_at_end"].sum() < len(cuts)


def test_the_slack_is_that_of_a_function_known_in_closed_form():
    centres = np.array([2.0, 3, 10])

    def distances(x):
        return Cuts(np.abs(x[0] - centres), np.where(x[0] >= centres, 1.0, -1.0)[:, None])

    first = FirstStage(cost=[0.01], lower=[0], upper=[20], integer=[True])
    problem = TwoStageProblem(first, cuts=distances, best_case=[0] * 3)
    spy = Spy()
    result = solve(problem, spy, log_cuts=True, budget=1, threads=1)
    assert result.solution == (3,)
    logged, slacks = result.cuts().groupby("iteration"), set()
    for pool, context, _ in spy.calls:
        # A cut is one of the two pieces of |x − centre|, times the solver's unit of cost.
        slopes, offsets = pool.coefficients[:, 0], 3 - centres[pool.scenarios]
        expected = np.abs(slopes * offsets) - slopes * offsets
        rows = logged.get_group(context.iteration)
        assert rows["slack_at_end"].to_numpy() == pytest.approx(expected)
        assert rows["tight_at_end"].tolist() == (expected == 0).tolist()
        slacks.update(expected)
    assert len(slacks) > 1


@pytest.mark.parametrize("strategy", ["default", "hybrid+"])
def test_logging_changes_nothing_of_the_solve(strategy):
    plain, logged = (
        solve("pglib:case30_as", strategy, log_cuts=log, threads=1) for log in (False, True)
    )
    assert [row.pool_size for row in plain.trace] == [row.pool_size for row in logged.trace]
    assert (plain.objective, plain.cuts_added) == (logged.objective, logged.cuts_added)
    assert len(logged.cuts()) == logged.cuts_generated
    with pytest.raises(ValueError, match="log_cuts=True"):
        plain.cuts()


@pytest.mark.parametrize(("limit", "value"), [("MAX_CUTS", 100), ("MAX_SCRATCH_BYTES", 30_000)])
def test_the_log_stops_at_its_limits_after_a_whole_pool_and_says_so(monkeypatch, limit, value):
    monkeypatch.setattr(cut_log, limit, value)
    result = solve(GRID, "violation", log_cuts=True, threads=1)
    cuts = result.cuts()
    last = cuts["iteration"].max()
    assert result.status == "optimal" and 0 < len(cuts) < result.cuts_generated
    assert len(cuts) == sum(row.pool_size for row in result.trace[:last])
    assert any(notice.startswith("The cut log stops before") for notice in result.notices)


def test_a_full_disk_ends_the_log_and_not_the_solve(monkeypatch):
    save, calls = np.save, iter(range(10**6))

    def failing_save(file, array):
        if next(calls) > 5:
            raise OSError(errno.ENOSPC, "No space left on device")
        save(file, array)

    monkeypatch.setattr(np, "save", failing_save)
    result = solve(GRID, "violation", log_cuts=True, threads=1)
    assert result.status == "optimal" and result.cuts()["iteration"].nunique() == 1
    assert "No space left" in result.notices[-1]


def test_with_no_feasible_solution_the_labels_are_missing():
    log = cut_log.CutLog()
    log.begin_master()
    pool = make_pool([1, 2])
    columns = {"scenario": pool.scenarios, "added": pool.is_feasibility}
    log.add(columns | features(pool, make_context(pool)), (pool.coefficients, pool.rhs))
    assert log.table()["tight_at_end"].to_pylist() == [None, None]


def test_a_class_is_built_once_for_each_solve_before_the_clock_starts(tmp_path, monkeypatch):
    (tmp_path / "sign.txt").write_text("-1")
    events = []

    class Signed:
        def __init__(self, setup):
            self.sign = float(setup.files["sign"].read_text())
            events.append(setup.options["name"])

        def __call__(self, pool, k, context):
            assert context.files["sign"] == tmp_path / "sign.txt"
            return np.argsort(self.sign * pool.violations)[:k]

    def start_clock(limit):
        if limit == 777:  # The final check has a clock too.
            events.append("clock")
        return Stopwatch(limit)

    monkeypatch.setattr("solver.api.Stopwatch", start_clock)
    strategy = Strategy.of(Signed)
    settings = {"filter_files": {"sign": tmp_path / "sign.txt"}, "threads": 1, "time_limit": 777}
    for name in ("first", "second"):
        result = solve("pglib:case5_pjm", strategy, settings, filter_options={"name": name})
        assert result.status == "optimal"
    assert events == ["first", "clock", "second", "clock"]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (None, "reads the file 'model', which is not set. Set filter_files"),
        ({"modle": __file__}, "Did you mean 'modle'"),
        ({"model": "nowhere.npz"}, "filter_files.model: there is no file"),
        ("model.npz", "table of names and paths"),
        ({"model": 3}, "path of one file"),
    ],
)
def test_a_file_that_a_filter_cannot_get_is_named(files, message):
    with pytest.raises(InputError, match=message):
        solve("pglib:case5_pjm", lambda pool, k, c: c.files["model"], filter_files=files, threads=1)


def test_select_takes_a_function_but_will_not_build_a_class_again_and_again():
    pool = make_pool([1, 2, 3])
    arguments = Parameters(budget=1), make_context(pool)
    assert select(pool, lambda pool, k, context: [1], *arguments)[1].tolist() == [-2]
    with pytest.raises(InputError, match="Build it once"):
        select(pool, Spy, *arguments)


def test_a_result_is_shown_in_one_line_and_knows_its_parameters():
    result = solve(GRID, "violation", threads=1, seed=3, overload_cost=5, max_switches=0)
    assert repr(result).startswith("Result(violation on case39_epri, status='optimal', objective=")
    assert len(repr(result)) < 160
    names = result.traces()[["instance", "config", "seed"]].drop_duplicates()
    assert names.to_numpy().tolist() == [["case39_epri", "violation", 3]]
    assert sum(plan_tables(GRID, result).costs.values()) == pytest.approx(result.objective)
