"""HiGHS as a MIP solver for a whole model. It takes no lazy rows, so it is not a `Backend`."""

from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from math import inf, isfinite
from typing import Any

import highspy
import numpy as np
import psutil

from solver.answers.answer import Answer
from solver.backends.highs import new_mip_solver
from solver.backends.interface import Settings
from solver.backends.milp import Milp
from solver.errors import NumericalError
from solver.result import Status
from solver.support.arrays import Floats
from solver.support.memory import GB

_Status = highspy.HighsModelStatus
_STATUS: dict[highspy.HighsModelStatus, Status] = {
    _Status.kOptimal: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnbounded: "unbounded",
    _Status.kUnboundedOrInfeasible: "unbounded",
    _Status.kTimeLimit: "time_limit",
    _Status.kMemoryLimit: "memory_limit",
}
_LOOK_EVERY_S = 0.2


@dataclass(frozen=True)
class Try:
    """How long HiGHS may run. It then stops with the status `time_limit`."""

    seconds: float = inf
    unless_gap: float = 0.0
    """A MIP whose relative gap is below this by then may go on."""


def solve_by_highs(model: Milp, settings: Settings, allowed: Try) -> Answer:
    """Minimise `model` on one thread."""
    highs, is_mip = new_mip_solver(model, settings.gap), bool(model.is_integer.any())
    seconds = inf if allowed.unless_gap else allowed.seconds
    highs.setOptionValue("time_limit", min(seconds, settings.clock.remaining))
    highs.setOptionValue("random_seed", settings.seed)
    highs.setOptionValue("mip_abs_gap", 0.0)
    if settings.log:
        highs.setOptionValue("output_flag", True)
        highs.setOptionValue("log_to_console", False)
        highs.cbLogging.subscribe(lambda event: print(event.message, end=""))
    reason = _Watcher(highs, settings, allowed).run(is_mip)
    if (status := _STATUS.get(highs.getModelStatus(), reason)) is None:
        raise NumericalError(f"HiGHS gave up: {highs.modelStatusToString(highs.getModelStatus())}.")
    status = reason if reason == "interrupted" else status
    info, point = highs.getInfo(), None
    if status == "optimal" or info.primal_solution_status == highspy.kSolutionStatusFeasible:
        point = np.array(highs.getSolution().col_value)
    bound = info.mip_dual_bound if is_mip else -inf
    if status == "optimal" and not is_mip:
        bound = info.objective_function_value
    has_bound = isfinite(bound) and status not in ("infeasible", "unbounded")
    return model.answer(status, point, bound if has_bound else None, max(info.mip_node_count, 0))


class _Watcher:
    """Runs HiGHS, reports its progress, and stops it at the end of its try or of the memory.

    HiGHS swallows whatever a callback raises, Ctrl-C included. So it runs in a thread of its own,
    its callbacks only take notes, and everything else happens in the caller's thread.
    """

    def __init__(self, highs: highspy.Highs, settings: Settings, allowed: Try) -> None:
        self._highs, self._settings, self._allowed = highs, settings, allowed
        self._bound, self._gap = -inf, inf
        self._solution: tuple[float, Floats] | None = None
        self._must_stop = False

    def run(self, is_mip: bool) -> Status | None:
        """Solve, and return the reason if that was stopped from here."""
        highs, reason = self._highs, None
        highs.cbMipImprovingSolution.subscribe(self._on_solution)
        highs.cbMipInterrupt.subscribe(self._on_pause)
        if not is_mip:
            highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(self._must_stop))
        with ThreadPoolExecutor(1) as thread:
            try:
                reason = self._watch(thread.submit(highs.run))
            except KeyboardInterrupt:
                reason = "interrupted"
            finally:
                self._must_stop = True
        return reason

    def _watch(self, solving: Future[Any]) -> Status | None:
        settings, process = self._settings, psutil.Process()
        most_bytes = process.memory_info().rss + (settings.memory_gb or inf) * GB
        gives_way_at = settings.clock.elapsed + self._allowed.seconds
        while wait([solving], _LOOK_EVERY_S).not_done:
            if self._solution and settings.progress.is_due:
                settings.progress.note_solution(*self._solution)
            settings.progress.note_bound(self._bound)
            if process.memory_info().rss > most_bytes:
                return "memory_limit"
            if settings.clock.elapsed > gives_way_at and self._gap > self._allowed.unless_gap:
                return "time_limit"
        return None

    def _on_solution(self, event: Any) -> None:
        found = event.data_out
        self._solution = found.objective_function_value, np.array(found.mip_solution)

    def _on_pause(self, event: Any) -> None:
        self._bound, self._gap = event.data_out.mip_dual_bound, event.data_out.mip_gap
        event.interrupt(self._must_stop)
