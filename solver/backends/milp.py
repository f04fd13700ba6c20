"""A mixed-integer linear program as arrays, which any back end can take."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from solver.answers.answer import Answer
from solver.result import Status
from solver.support.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Milp:
    """Minimise `cost @ z` with `row_lower ≤ matrix @ z ≤ row_upper` and `lower ≤ z ≤ upper`."""

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    n_binary: int = 0
    """The number of binary variables, which come first."""
    n_integer: int = 0
    """The number of general integer variables that follow the binaries."""
    may_be_unbounded: bool = False
    """Whether a MIP solver's "infeasible or unbounded" is taken as unbounded, or as infeasible."""
    other_integers: Bools | None = None
    """A mask of further integer variables, which may stand anywhere among the continuous ones."""

    @property
    def n_discrete(self) -> int:
        """How many variables at the front are binary or integer."""
        return self.n_binary + self.n_integer

    @property
    def is_integer(self) -> Bools:
        """For each variable, whether it must be a whole number."""
        leading = np.arange(len(self.cost)) < self.n_discrete
        return leading if self.other_integers is None else leading | self.other_integers

    def kinds(self) -> list[str]:
        """The letter by which Gurobi and SCIP know each variable's type: B, I or C."""
        kinds = np.where(self.is_integer, "I", "C")
        kinds[: self.n_binary] = "B"
        return kinds.tolist()

    def relaxation(self) -> "Milp":
        """The same model with every variable continuous."""
        return replace(self, n_binary=0, n_integer=0, other_integers=None)

    def with_rows(self, matrix: sparse.sparray, upper: Floats) -> "Milp":
        """The same model with the further rows `matrix @ z ≤ upper`."""
        return replace(
            self,
            matrix=sparse.csr_array(sparse.vstack([self.matrix, matrix])),
            row_lower=np.append(self.row_lower, np.full(len(upper), -np.inf)),
            row_upper=np.append(self.row_upper, upper),
        )

    def answer(
        self, status: Status, point: Floats | None, bound: float | None, nodes: int
    ) -> Answer:
        """What a MIP solver found for this model. Its "unbounded" may also mean infeasible."""
        if status == "unbounded":
            return Answer("unbounded" if self.may_be_unbounded else "infeasible", nodes=nodes)
        return Answer(
            status, point, None if point is None else float(self.cost @ point), bound, nodes
        )

    def violation(self, point: Floats) -> float:
        """The most by which `point` breaks a row, a bound or the integrality of a variable."""
        activity, integers = self.matrix @ point, point[self.is_integer]
        errors = (
            activity - activity.clip(self.row_lower, self.row_upper),
            point - point.clip(self.lower, self.upper),
            integers - integers.round(),
        )
        return float(np.abs(np.concatenate(errors)).max())
