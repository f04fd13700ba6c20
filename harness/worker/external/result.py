"""Combine what an external solver reports with what we measured, to make its result."""

import signal
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from harness.sweep.outcome import Outcome
from harness.sweep.solvers import Solver
from harness.worker.external.limits import Measurement
from harness.worker.signals import RunInterruptedError
from solver.errors import InputError
from solver.parameters import Parameters
from solver.result import Result

_FROM_OUTSIDE = (signal.SIGHUP, signal.SIGINT, signal.SIGKILL, signal.SIGTERM)
_LIMITS = ("time_limit", "memory_limit", "work_limit")
_TIMED_OUT_SHARE = 0.95
"""A solver that reports no status has timed out if it used this share of its time limit."""


class SolverError(RuntimeError):
    """An external solver crashed, or gave no result that can be read."""


@dataclass(frozen=True)
class ExternalResult(Result):
    """A result with the peak memory of the solver's own processes."""

    peak_memory_mb: float | None = None


def interpret(
    solver: Solver,
    parameters: Parameters,
    measured: Measurement,
    read: Callable[[], Mapping[str, Any]],
    last_line: str,
) -> ExternalResult:
    """Make the result of an external solver from our measurement and the values that `read` gives.

    The measured time and our limits take precedence over the status that the solver reports.

    Raises:
        RunInterruptedError: A signal from outside ended the solver.
        SolverError: The solver crashed, even after reporting a result, or reported no status.
    """
    code, stopped_at = measured.code, measured.stopped_at
    # A shell passes on the signal that ended its command as 128 plus its number.
    if not stopped_at and (number := -code if code < 0 else code - 128) in _FROM_OUTSIDE:
        raise RunInterruptedError(signal.Signals(number))
    stated: Mapping[str, Any] = {}
    outcome, status, problem = Outcome(), stopped_at, ""
    try:
        outcome = Outcome.of(stated := read())
        status = stopped_at or _status(solver, outcome, parameters, measured.time_s)
    except InputError as error:
        problem = str(error)
    if code and not stopped_at and (code < 0 or status not in _LIMITS):
        ending = f"by signal {-code}" if code < 0 else f"with exit status {code}"
        raise SolverError(f"{solver.name} ended {ending}: {last_line[:500] or 'no output'}")
    if status is None:
        raise SolverError(f"{solver.name}: {problem}")

    notices = [problem] if problem and stated else []
    if unknown := sorted(stated.keys() - Outcome.model_fields.keys()):
        keys = ", ".join(map(ascii, unknown))[:200]
        notices.append(f"These keys of the solver's result were ignored: {keys}.")
    if status != "memory_limit" and measured.time_s >= parameters.time_limit:
        if status not in _LIMITS:
            notices.append(f"The solver reported {status}, but only after its time limit.")
        status = "time_limit"
    threads = parameters.threads or 1
    if measured.time_s > 0.5 and (used := measured.cpu_s / measured.time_s) > threads + 0.5:
        notices.append(f"The solver was given threads = {threads}, but kept {used:.1f} cores busy.")
        threads = round(used)
    return ExternalResult(
        **{**dict(outcome), "status": status},
        time_s=measured.time_s,
        threads=threads,
        notices=tuple(notices),
        peak_memory_mb=measured.peak_mb or None,
    )


def _status(solver: Solver, outcome: Outcome, parameters: Parameters, time_s: float) -> Any:
    from analysis.reading.statuses import Vocabulary

    if not outcome.status:
        if solver.guesses_status and time_s >= _TIMED_OUT_SHARE * parameters.time_limit:
            return "time_limit"
        if solver.guesses_status and outcome.objective is not None:
            return "optimal"
        wanted = "objective" if solver.guesses_status else "status"
        raise InputError(f"it gave no {wanted}, neither in its result file nor in its output.")
    match Vocabulary(solver.table.statuses).status(outcome.status):
        case None:
            raise InputError(
                f"the status {outcome.status!r:.80} is unknown. Say what it means under "
                f"[solvers.{solver.name}.statuses]."
            )
        case "error" | "missing":
            raise InputError(f"it ended as {outcome.status!r:.80}. {outcome.message}".strip())
        case "optimal" if outcome.objective is None and "objective" in outcome.model_fields_set:
            raise InputError("it claims an optimum, but its objective is no finite number.")
        case "stopped":
            return "work_limit"
        case known:
            return known
