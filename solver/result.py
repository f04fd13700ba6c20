"""What a solve returns, and what it reports while it runs."""

import reprlib
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

Status = Literal[
    "optimal",
    "infeasible",
    "unbounded",
    "time_limit",
    "work_limit",
    "memory_limit",
    "interrupted",
    "cut_error",
    "error",
]


def relative_gap(objective: float, bound: float) -> float:
    """|objective − bound| / |objective|. At an objective of zero, the bound is the divisor."""
    return abs(objective - bound) / (abs(objective) or abs(bound) or 1.0)


@dataclass(frozen=True, slots=True)
class Iteration:
    """One row of the trace: a candidate at which the scenarios were evaluated."""

    iteration: int
    time_s: float
    bound: float | None
    incumbent: float | None
    """The cost of the best solution that the method had accepted."""
    pool_size: int
    """How many cuts the candidate violated."""
    cuts_added: int
    cuts_held: int | None = None
    """How many cuts the Benders master keeps after this iteration."""
    settled: float | None = None
    """The share of all topologies that screening has solved or ruled out."""
    proof_time_s: float | None = None
    """How many more seconds screening would need for the rest, at its speed so far."""


@dataclass(frozen=True)
class Progress:
    """How far a running solve has got. The final check has not seen any of these values."""

    elapsed_s: float
    bound: float | None
    incumbent: float | None
    """The objective of the best solution so far."""
    solution: Callable[[], dict[str, Any]]
    """Returns the fields of `Result` that hold that solution, or {} if there is none."""

    @property
    def gap(self) -> float | None:
        """The relative gap, once there are both an incumbent and a bound."""
        if self.incumbent is None or self.bound is None:
            return None
        return relative_gap(self.incumbent, self.bound)


@dataclass(frozen=True)
class Origin:
    """What `solve` was asked to do."""

    instance: str
    """The instance's name."""
    config: str
    """The strategy, or the method if that uses none."""
    parameters: Mapping[str, Any]
    """The parameters that differ from their defaults."""


@dataclass(frozen=True, repr=False)
class Result:
    """The outcome of one solve, and the effort that it took. `solve` returns one.

    Attributes:
        status: `optimal`, `infeasible`, `unbounded`, one of the limits, or `cut_error` if the
            answer failed the final check. docs/accuracy.md says what each guarantees.
        objective: The objective of the returned solution, checked on all scenarios.
        bound: No solution has a better objective than this.
        final_gap: The distance between `objective` and `bound`, relative to `objective`.
        opened: For a network, the opened arcs, as 1-based rows of its branch table or arc list.
        dispatch: For a network, the output of each generator or injection, in per unit.
        message: Why the problem is infeasible, or what went wrong.
        time_s: Seconds from the parsed instance to the answer. The next four sum to it.
        master_time_s: Seconds in the master problem.
        subproblem_time_s: Seconds spent evaluating scenarios and building their cuts.
        filter_time_s: Seconds spent choosing cuts.
        handover_time_s: Seconds spent exchanging candidates and cuts with the MIP solver.
        iterations: How many candidates were evaluated.
        cuts_generated: How many violated cuts were found.
        cuts_added: How many of those the filter passed to the master.
        nodes: Branch-and-bound nodes, or for screening the topologies bounded one by one.
        threads: How many threads the solve was allowed.
        solver_version: The name and version of the MIP or LP solver.
        notices: What the reader dropped or assumed, and whether the problem was solved again.
        trace: One `Iteration` for each candidate.
        solution: For a two-stage problem, the values of the first-stage variables.
        sense: `"min"` or `"max"`.
        auto_choice: With `method = "auto"`, the parameters that it chose.
        origin: The names of the instance and the strategy, and the parameters.
        cut_log: With `log_cuts`, the Arrow table behind `cuts()`.

    Example:
        >>> from cutsweep import solve
        >>> result = solve("pglib:case39_epri", method="screen")
        >>> result.status, result.opened
        ('optimal', (6,))
    """

    status: Status
    objective: float | None = None
    bound: float | None = None
    final_gap: float | None = None
    opened: tuple[int, ...] = ()
    dispatch: tuple[float, ...] = ()
    message: str = ""
    time_s: float = 0.0
    master_time_s: float = 0.0
    subproblem_time_s: float = 0.0
    filter_time_s: float = 0.0
    handover_time_s: float = 0.0
    iterations: int = 0
    cuts_generated: int = 0
    cuts_added: int = 0
    nodes: int = 0
    threads: int = 1
    solver_version: str = ""
    notices: tuple[str, ...] = ()
    trace: tuple[Iteration, ...] = field(default=(), repr=False)
    solution: tuple[float, ...] = ()
    sense: str = "min"
    auto_choice: str = ""
    origin: Origin | None = field(default=None, compare=False)
    cut_log: "pa.Table | None" = field(default=None, compare=False)

    def __repr__(self) -> str:
        """One line, since a solution or a trace may have thousands of numbers."""
        parts = [f"{self.origin.config} on {self.origin.instance}"] if self.origin else []
        parts.append(f"status={self.status!r}")
        for name in ("objective", "bound"):
            if (value := getattr(self, name)) is not None:
                parts.append(f"{name}={value:.8g}")
        if self.opened:
            parts.append(f"opened={reprlib.repr(self.opened)}")
        parts += [f"iterations={self.iterations}", f"time_s={self.time_s:.3g}"]
        if self.message:
            parts.append(f"message={textwrap.shorten(self.message, 120)!r}")
        return f"Result({', '.join(parts)})"

    def traces(self) -> "pd.DataFrame":
        """Give the `trace` as a table, like `Collection.traces` for a sweep.

        Returns:
            A DataFrame with one row per iteration. It has the columns `instance`, `config` and
            `seed`, and then those of `Iteration`.

        Example:
            >>> from cutsweep import solve
            >>> solve("pglib:case5_pjm", "violation").traces().loc[0, ["config", "iteration"]]
            config       violation
            iteration            1
            Name: 0, dtype: object
        """
        import pandas as pd

        names = [each.name for each in fields(Iteration)]
        table = pd.DataFrame(map(astuple, self.trace), columns=names)
        missing = dict.fromkeys(("bound", "incumbent", "settled", "proof_time_s"), float)
        return self._with_origin(table.astype(missing))

    def cuts(self) -> "pd.DataFrame":
        """Give the cut log as a table, like `Collection.cuts` for a sweep.

        Returns:
            A DataFrame with one row per violated cut. docs/filters.md describes its columns.

        Raises:
            ValueError: The solve logged no cuts.

        Example:
            >>> from cutsweep import solve
            >>> result = solve("pglib:case5_pjm", log_cuts=True)
            >>> len(result.cuts()) == result.cuts_generated
            True
        """
        if self.cut_log is None:
            raise ValueError('No cuts were logged. Solve with log_cuts=True and method="benders".')
        return self._with_origin(self.cut_log.to_pandas())

    def _with_origin(self, table: "pd.DataFrame") -> "pd.DataFrame":
        if self.origin:
            table.insert(0, "instance", self.origin.instance)
            table.insert(1, "config", self.origin.config)
            table.insert(2, "seed", self.origin.parameters.get("seed", 0))
        return table
