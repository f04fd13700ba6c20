"""A two-stage problem in the standard form that the methods take, and its extensive form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.backends.milp import Milp
from solver.support.arrays import Bools, Floats, Ints

_SCENARIOS_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class Recourse:
    """The second stage of one scenario."""

    lp: Milp
    """Its costs include the probability, and its rows leave out the term `technology @ x`."""
    technology: sparse.csr_array
    probability: float = 1.0


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The S scenarios at one first stage x̄, with the meaning that `Cuts` gives its fields."""

    values: Floats
    slopes: Floats
    infeasible: Bools
    second_stage: Floats = field(default_factory=lambda: np.zeros(0))
    """The scenarios' solutions y, one after the other. A user's function for cuts gives none."""


class Vectors(NamedTuple):
    """The costs, bounds and right-hand sides of several models, one model after the other."""

    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats


@dataclass(frozen=True, eq=False)
class Program:
    """A two-stage minimisation.

    Its first stage has the binaries, then other integers, then continuous variables, and last a
    variable that is always 1 and whose cost is the objective's constant.
    """

    first_stage: Milp
    order: Ints
    """The user's index of each first-stage variable but the last."""
    scenarios: list[Recourse]
    cut_function: Callable[[Floats], Evaluation] | None = None
    """The user's own source of cuts, which Benders calls in place of the scenarios' LPs."""
    best_case: Floats | None = None
    """The user's lower bound on each scenario's cost."""

    @property
    def n_scenarios(self) -> int:
        return len(self.scenarios) if self.best_case is None else len(self.best_case)

    @property
    def n_first(self) -> int:
        """The number of first-stage variables, with the one that is always 1."""
        return len(self.first_stage.cost)

    @cached_property
    def n_entries(self) -> int:
        """The size of the second stages: their variables, rows and matrix entries together."""
        return sum(
            len(s.lp.matrix.data) + len(s.technology.data) + sum(s.lp.matrix.shape)
            for s in self.scenarios
        )

    @cached_property
    def vectors(self) -> Vectors:
        """The vectors of the extensive form, which are much cheaper to build than its matrix."""
        return _concatenated(self._stages)

    @cached_property
    def is_integer(self) -> Bools:
        """For each variable of the extensive form, whether it must be a whole number."""
        if not self.has_integer_recourse:
            return np.arange(len(self.vectors.cost)) < self.first_stage.n_discrete
        return np.concatenate([stage.is_integer for stage in self._stages])

    @cached_property
    def has_integer_recourse(self) -> bool:
        return any(each.lp.other_integers is not None for each in self.scenarios)

    @cached_property
    def extensive_form(self) -> Milp:
        """One model with the first stage's variables and rows, then those of each scenario."""
        if not self.scenarios:
            return self.first_stage
        model = with_first_stage(self.first_stage, side_by_side(self.scenarios))
        return replace(model, other_integers=self.is_integer)

    def row_sums(self, solution: Floats) -> tuple[Floats, Floats]:
        """For each row of the extensive form, the sum of its terms and of their absolute values.

        It does not build that form's matrix, which can take more memory than all the rest.
        """
        x, start = solution[: self.n_first], self.n_first
        first = self.first_stage.matrix
        sums, sizes = [first @ x], [abs(first) @ np.abs(x)]
        for at in range(0, len(self.scenarios), _SCENARIOS_AT_ONCE):
            some = side_by_side(self.scenarios[at : at + _SCENARIOS_AT_ONCE])
            end = start + len(some.lp.cost)
            y, start = solution[start:end], end
            sums.append(some.lp.matrix @ y + some.technology @ x)
            sizes.append(abs(some.lp.matrix) @ np.abs(y) + abs(some.technology) @ np.abs(x))
        return np.concatenate(sums), np.concatenate(sizes)

    def with_vectors(self, vectors: Vectors) -> "Program":
        """The same matrices with other costs, bounds and right-hand sides."""
        rows, columns = np.cumsum([(0, 0), *(s.matrix.shape for s in self._stages)], axis=0).T
        cost, lower, upper, row_lower, row_upper = vectors
        first, *lps = (
            replace(
                stage,
                cost=cost[left:right],
                lower=lower[left:right],
                upper=upper[left:right],
                row_lower=row_lower[top:bottom],
                row_upper=row_upper[top:bottom],
            )
            for stage, (top, bottom), (left, right) in zip(
                self._stages, pairwise(rows.tolist()), pairwise(columns.tolist()), strict=True
            )
        )
        pairs = zip(lps, self.scenarios, strict=True)
        scenarios = [Recourse(lp, old.technology, old.probability) for lp, old in pairs]
        return replace(self, first_stage=first, scenarios=scenarios)

    def without_costs(self) -> "Program":
        """The problem of finding any solution that is feasible in the scenarios' LPs."""
        free = self.with_vectors(self.vectors._replace(cost=0 * self.vectors.cost))
        first = replace(free.first_stage, may_be_unbounded=False)
        return Program(first, self.order, free.scenarios)

    def first_stage_of(self, point: Floats) -> Floats:
        """The first stage of any vector that starts with it, with its integers rounded."""
        x, n_discrete = np.array(point[: self.n_first]), self.first_stage.n_discrete
        x[:n_discrete] = x[:n_discrete].round()
        return x + 0.0  # Adding zero turns -0.0 into 0.0.

    @property
    def _stages(self) -> list[Milp]:
        return [self.first_stage, *(each.lp for each in self.scenarios)]


def side_by_side(scenarios: Sequence[Recourse], twin: Recourse | None = None) -> Recourse:
    """Several scenarios as one LP with a block-diagonal matrix. Integrality is dropped.

    `twin` is the result for other scenarios with the very same matrices, which are then reused.
    """
    lps = [each.lp for each in scenarios]
    if twin is not None:
        return Recourse(replace(twin.lp, **_concatenated(lps)._asdict()), twin.technology)
    starts = np.cumsum([0, *(len(lp.cost) for lp in lps)])
    matrix = _stacked([lp.matrix for lp in lps], starts[:-1].tolist(), starts[-1])
    blocks = [each.technology for each in scenarios]
    technology = _stacked(blocks, [0] * len(blocks), blocks[0].shape[1])
    return Recourse(Milp(matrix=matrix, **_concatenated(lps)._asdict()), technology)


def with_first_stage(first: Milp, second: Recourse) -> Milp:
    """One model with the first stage's variables and rows, then those of `second`."""
    blocks = [[first.matrix, None], [second.technology, second.lp.matrix]]
    matrix = sparse.csr_array(sparse.block_array(blocks))
    return replace(first, matrix=matrix, **_concatenated([first, second.lp])._asdict())


def _concatenated(models: Sequence[Milp]) -> Vectors:
    return Vectors(
        *(np.concatenate([getattr(m, name) for m in models]) for name in Vectors._fields)
    )


def _stacked(blocks: Sequence[sparse.csr_array], shifts: list[int], width: int) -> sparse.csr_array:
    """The blocks one below the other, each moved right by its shift.

    SciPy's `block_diag` would take longer than solving small LPs does.
    """
    columns = [block.indices + shift for block, shift in zip(blocks, shifts, strict=True)]
    starts = np.concatenate(
        [[0], *(block.indptr[1:] - block.indptr[:-1] for block in blocks)]
    ).cumsum()
    entries = np.concatenate([block.data for block in blocks]), np.concatenate(columns), starts
    return sparse.csr_array(entries, shape=(len(starts) - 1, width))
