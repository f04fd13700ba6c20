"""What an external solver's words and our measurement make together, with no process."""

import pytest

from harness.sweep.solvers import Solver
from harness.worker.external.limits import Measurement
from harness.worker.external.result import SolverError, interpret
from harness.worker.signals import RunInterruptedError
from solver.parameters import Parameters


@pytest.fixture
def result_of(tmp_path):
    solver = Solver.read("mine", {"command": ["solve", "{instance}", "{result}"]}, tmp_path)

    def result_of(said, time_s, code=0, stopped_at=None, cpu_s=0):
        measured = Measurement(code, stopped_at, time_s, cpu_s, peak_mb=1)
        parameters = Parameters(time_limit=100, threads=1)
        return interpret(solver, parameters, measured, lambda: {"status": said}, "")

    return result_of


@pytest.mark.parametrize(
    ("said", "time_s", "code", "stopped_at", "status", "notice"),
    [
        ("optimal", 10, 0, None, "optimal", ""),
        ("node limit", 10, 0, None, "work_limit", ""),
        ("optimal", 100, 0, None, "time_limit", "only after its time limit"),
        ("time_limit", 96, 0, None, "time_limit", ""),
        ("time_limit", 70, 0, None, "time_limit", "after only 70 s"),
        ("time_limit", 99, 1, None, "time_limit", ""),
        ("optimal", 10, -15, None, "optimal", "ended by SIGTERM"),
        ("optimal", 110, -9, "time_limit", "time_limit", ""),
        ("optimal", 110, -9, "memory_limit", "memory_limit", ""),
    ],
)
def test_our_measurement_overrules_its_claim(
    result_of, said, time_s, code, stopped_at, status, notice
):
    result = result_of(said, time_s, code, stopped_at)
    assert result.status == status
    assert [notice in each for each in result.notices] == [True] * bool(notice)


@pytest.mark.parametrize(
    ("said", "time_s", "code", "error", "words"),
    [
        ("time_limit", 40, 0, SolverError, "of its 100 s. Check that it is given time_limit"),
        ("optimal", 10, 1, SolverError, "exit status 1"),
        ("time_limit", 99, -11, SolverError, "by signal 11"),
        (None, 10, 0, SolverError, "it gave no status"),
        ("optimal", 10, -9, RunInterruptedError, "SIGKILL"),
        ("optimal", 10, 137, RunInterruptedError, "SIGKILL"),
        ("time_limit", 99, -15, RunInterruptedError, "SIGTERM"),
    ],
)
def test_an_ending_that_is_no_result(result_of, said, time_s, code, error, words):
    with pytest.raises(error, match=words):
        result_of(said, time_s, code)


@pytest.mark.parametrize(("time_s", "cpu_s", "threads"), [(10, 38, 4), (10, 14, 1), (0.1, 0.4, 1)])
def test_a_solver_that_takes_more_cores_than_it_was_given_is_found_out(
    result_of, time_s, cpu_s, threads
):
    result = result_of("optimal", time_s, cpu_s=cpu_s)
    assert (result.threads, "kept 3.8 cores busy" in str(result.notices)) == (threads, threads > 1)
