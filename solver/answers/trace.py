"""The iterations of a solve, as they happen."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from solver.answers.answer import scaled
from solver.result import Iteration
from solver.support.stopwatch import Stopwatch

if TYPE_CHECKING:
    from solver.answers.cut_log import CutLog

_EVERY_ITERATION = 1000


@dataclass
class Trace:
    """Collects iterations and shows each to a listener."""

    clock: Stopwatch
    listener: Callable[[Iteration], None] | None = None
    unit: float = 1.0
    """What one unit of the method's costs is worth."""
    rows: list[Iteration] = field(default_factory=list)
    cut_log: "CutLog | None" = None
    """The violated cuts of these iterations, if `log_cuts` is set."""
    _held: Iteration | None = None

    def add(self, bound: float | None, incumbent: float | None, *cuts: int) -> None:
        bounds = scaled(bound, self.unit), scaled(incumbent, self.unit)
        self._append(Iteration(len(self.rows) + 1, self.clock.elapsed, *bounds, *cuts))

    def add_rounds(
        self,
        rounds: list[int],
        bound: float | None,
        incumbent: float | None,
        *,
        settled: float,
        proof_time_s: float | None,
        final: bool = False,
    ) -> None:
        """For screening, with the cuts of each new iteration. They may be millions, or none for
        hours, so past the first rows, one stands for all since the last and comes by the clock."""
        bounds = scaled(bound, self.unit), scaled(incumbent, self.unit)
        last = self.rows[-1] if self.rows else Iteration(0, 0.0, None, None, 0, 0)
        number, cuts = (
            (self._held.iteration, self._held.cuts_added) if self._held else (last.iteration, 0)
        )
        now = Iteration(
            number, self.clock.elapsed, *bounds, cuts, cuts, None, settled, proof_time_s
        )
        for count in rounds:
            cuts = now.cuts_added + count
            now = replace(now, iteration=now.iteration + 1, pool_size=cuts, cuts_added=cuts)
            if len(self.rows) < _EVERY_ITERATION:
                self._append(last := now)
                now = replace(now, pool_size=0, cuts_added=0)
        self._held = now
        if final or now.incumbent != last.incumbent or now.time_s > 1.01 * last.time_s + 1:
            self._held = None
            self._append(now)

    def withdraw_bounds(self) -> None:
        """Blank the bounds and incumbents so far, since the solve that gave them was refuted."""
        self.flush()
        self.rows = [replace(row, bound=None, incumbent=None) for row in self.rows]

    def flush(self) -> None:
        if self._held and self._held.iteration > sum(row.iteration for row in self.rows[-1:]):
            self._append(self._held)
        self._held = None

    def _append(self, row: Iteration) -> None:
        self.rows.append(row)
        if self.listener is not None:
            self.listener(row)
