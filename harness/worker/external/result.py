"""Combine what an external solver reports with what we measured, to make its result."""

import json
import signal
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from harness.sweep.outcome import StatedResult, own_metrics
from harness.sweep.solvers import Solver
from harness.worker.external.limits import Measurement
from harness.worker.signals import RunInterruptedError
from slurm.logs import SIGNALLED
from solver.errors import InputError
from solver.parameters import Parameters
from solver.result import Result

_FROM_OUTSIDE = (signal.SIGHUP, signal.SIGINT, signal.SIGKILL, signal.SIGTERM)
_LIMITS = ("time_limit", "memory_limit", "work_limit")
_FINAL_ANSWERS = ("optimal", "infeasible", "unbounded")
_MAX_METRICS_BYTES = 2**16  # They are stored in the record, which `status` reads whole.
_MISSPELT = 0.88  # A key that is this like a column, as "bounds" is like "bound", may mean it.
_SHORTEST_LOAD_S = 0.5  # In less time, the start of a process distorts its count of busy cores.
_BELIEVED_SHARE = 0.5
"""A solver that reports `time_limit` is believed only if it used this share of its time limit."""
_TIMED_OUT_SHARE = 0.95
"""A solver that reports no status has timed out if it used this share of its time limit."""


class SolverError(RuntimeError):
    """An external solver crashed, or gave no result that can be read."""


@dataclass(frozen=True)
class ExternalResult(Result):
    """A result with the peak memory of the solver's own processes, and its metrics as JSON."""

    peak_memory_mb: float | None = None
    metrics: str | None = None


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
        SolverError: The solver crashed, even after reporting a result, or reported no status, or
            reported a time limit that it had not nearly reached.
    """
    code, stopped_at = measured.code, measured.stopped_at
    stated: Mapping[str, Any] = {}
    outcome, status, problem = StatedResult(), stopped_at, ""
    try:
        outcome = StatedResult.of(stated := read())
        status = stopped_at or _status(solver, outcome, parameters, measured.time_s)
    except InputError as error:
        problem = str(error)
    notices = [problem] if problem and stated else []
    number = -code if code < 0 else code - SIGNALLED
    # A script that cleans up with `kill 0` ends itself too. A status from the output is not
    # enough then, since the matching line may be about a relaxation.
    is_from_file = bool(outcome.status) and "status" not in solver.table.patterns
    if number == signal.SIGTERM and is_from_file and status in _FINAL_ANSWERS:
        notices.append("The solver ended by SIGTERM, after it had reported its answer.")
    elif not stopped_at and number in _FROM_OUTSIDE:
        raise RunInterruptedError(signal.Signals(number))
    elif code and not stopped_at and (code < 0 or status not in _LIMITS):
        ending = f"by signal {-code}" if code < 0 else f"with exit status {code}"
        raise SolverError(f"{solver.name} ended {ending}: {last_line[:500] or 'no output'}")
    if status is None:
        raise SolverError(f"{solver.name}: {problem}")

    if status == "time_limit" and not stopped_at:
        notices += _check_early_stop(solver, parameters.time_limit, measured.time_s)
    metrics, remarks = _metrics(stated)
    notices += remarks
    if status != "memory_limit" and measured.time_s >= parameters.time_limit:
        if status not in _LIMITS:
            notices.append(f"The solver reported {status}, but only after its time limit.")
        status = "time_limit"
    threads = parameters.threads or 1
    used = measured.cpu_s / measured.time_s if measured.time_s > _SHORTEST_LOAD_S else 0
    if used > threads + 0.5:
        notices.append(f"The solver was given threads = {threads}, but kept {used:.1f} cores busy.")
        threads = round(used)
    return ExternalResult(
        **{**dict(outcome), "status": status},
        time_s=measured.time_s,
        threads=threads,
        notices=tuple(notices),
        peak_memory_mb=measured.peak_mb or None,
        metrics=metrics,
    )


def _check_early_stop(solver: Solver, limit_s: float, time_s: float) -> list[str]:
    """Return a notice if a solver reported `time_limit` early. Raise SolverError if far too early.

    A report would charge such a run the whole limit, although it did not get that time.
    """
    early = f"reported time_limit after only {time_s:.3g} s of its {limit_s:g} s"
    if time_s < _BELIEVED_SHARE * limit_s - 1:
        raise SolverError(
            f"{solver.name} {early}. Check that it is given time_limit, and reads it as seconds of "
            "wall time. If it stops at a limit of its own, let it report work_limit."
        )
    return [f"The solver {early}."] if time_s < _TIMED_OUT_SHARE * limit_s - 1 else []


def _metrics(stated: Mapping[str, Any]) -> tuple[str | None, list[str]]:
    """Return the solver's own metrics as JSON, or None if it has none, and notices about them."""
    kept, notices, room = {}, [], _MAX_METRICS_BYTES
    for name, value in own_metrics(stated).items():
        if (size := len(json.dumps({name: value}))) <= room and name.isprintable():
            kept[name], room = value, room - size
    if dropped := own_metrics(stated).keys() - kept.keys():
        names = ", ".join(map(ascii, sorted(dropped)))
        notices.append(f"These metrics did not fit into 64 kB, and were left out: {names:.200}.")
    unstated = StatedResult.model_fields.keys() - stated.keys()
    for name in kept.keys() & stated.keys():
        for meant in get_close_matches(name, unstated, 1, _MISSPELT):
            notices.append(f"The key {name!r} was kept as a metric. Did you mean {meant!r}?")
    return json.dumps(kept) if kept else None, sorted(notices)


def _status(solver: Solver, outcome: StatedResult, parameters: Parameters, time_s: float) -> Any:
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
