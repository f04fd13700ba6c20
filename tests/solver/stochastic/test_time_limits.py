"""A time limit stops every step of a two-stage solve, and loses no solution."""

import highspy
import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.optimize import linprog

from solver import FirstStage, InputError, Scenario, TwoStageProblem, solve
from solver.support import stopwatch
from solver.support.stopwatch import Stopwatch


def transport(size):
    """Capacity has no bound and surplus is sold, so the master needs the whole LP relaxation."""
    rng, n, m = np.random.default_rng(0), 20, 40
    eye = sparse.eye_array
    leaving, arriving = sparse.kron(eye(n), np.ones((1, m))), sparse.kron(np.ones((1, n)), eye(m))
    same = {
        "recourse": sparse.block_array([[leaving, eye(n), None], [arriving, None, eye(m)]]),
        "technology": sparse.vstack([-eye(n), sparse.csr_array((m, n))]),
        "cost": np.r_[rng.uniform(1, 9, n * m), -np.ones(n), 30 * np.ones(m)],
    }
    sides = np.c_[np.zeros((size, n)), rng.uniform(0, 20, (size, m))]
    scenarios = [Scenario(1 / size, row_lower=side, row_upper=side, **same) for side in sides]
    return TwoStageProblem(FirstStage(rng.uniform(4, 6, n)), scenarios)


@pytest.mark.parametrize(
    ("route", "n_lps"),
    [
        *(({"method": "benders"}, n) for n in range(1, 6)),  # The fourth is the whole relaxation.
        *(({"stabilise": True}, n) for n in (2, 3, 4)),
        *(({"method": method}, n) for method in ("extensive", "auto") for n in (1, 2)),
    ],
    ids=str,
)
def test_no_lp_outlasts_the_limit(route, n_lps, monkeypatch):
    """On this test's clock an LP needs an hour, and nothing else takes any time."""
    now, deadlines, run = 0.0, [], highspy.Highs.run
    limit = 3600 * (n_lps - 0.5)

    def slow(highs):
        nonlocal now
        allowed = highs.getOptionValue("time_limit")[1] - highs.getRunTime()
        deadlines.append(now + allowed)
        now += min(allowed + 0.01, 3600)
        if allowed < 3600:
            highs.setOptionValue("time_limit", 0.0)
        return run(highs)

    monkeypatch.setattr(stopwatch, "perf_counter", lambda: now)
    monkeypatch.setattr(highspy.Highs, "run", slow)
    result = solve(transport(16), backend="scip", threads=1, time_limit=limit, **route)
    assert result.status == "time_limit"
    assert len(deadlines) >= n_lps
    assert max(now, *deadlines) <= 1.05 * limit + 1


@pytest.mark.parametrize(
    "route",
    [{}, {"backend": "scip"}, {"backend": "scip", "cut_storage": "pool"}, {"stabilise": True}],
    ids=str,
)
def test_at_the_limit_the_best_evaluated_candidate_is_returned(route, monkeypatch):
    rng, m, n = np.random.default_rng(0), 6, 10
    recourse = np.c_[rng.random((m, n)), np.eye(m)]
    cost, needs = np.r_[rng.uniform(2, 6, n), [9] * m], rng.uniform(0, 9, (8, m))
    same = {"cost": cost, "technology": np.eye(m), "recourse": recourse}
    scenarios = [Scenario(1 / 8, row_lower=need, **same) for need in needs]

    def expire(row):
        if row.iteration == 3:
            monkeypatch.setattr(Stopwatch, "remaining", 0.0)

    problem = TwoStageProblem(FirstStage([0.4] * m, upper=10), scenarios)
    result = solve(problem, threads=1, on_iteration=expire, **route)
    assert result.status == "time_limit"
    assert result.objective <= (result.trace[-1].incumbent or np.inf) + 1e-9
    x = np.array(result.solution)
    second = np.mean([linprog(cost, -recourse, x - need).fun for need in needs])
    assert result.objective == approx(0.4 * x.sum() + second)


def test_the_callers_own_highs_can_use_several_threads_afterwards():
    solve(transport(1), backend="scip", threads=1)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 4)
    highs.addVariable(1, 2, 1)
    assert highs.run() == highspy.HighsStatus.kOk
    highspy.Highs.resetGlobalScheduler(True)


def test_an_option_that_would_leave_no_bound_is_refused():
    with pytest.raises(InputError, match="OptimalityTarget cannot be set"):
        solve(transport(1), solver_options={"OptimalityTarget": 1})
