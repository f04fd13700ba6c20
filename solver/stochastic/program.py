"""A two-stage problem in the standard form that the methods take, and its extensive form."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.backends.milp import Milp
from solver.support.arrays import Bools, Floats, Ints

_SCENARIOS_AT_ONCE = 500
"""A block has this many: enough to make Python's overhead small, and few enough to be repeated."""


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


class RowBlock(NamedTuple):
    """Some rows of the extensive form. Their matrix has the first stage, and then `columns`."""

    matrix: sparse.csr_array
    rows: slice
    columns: slice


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
    is_solution: Callable[[Floats], bool] = lambda point: True
    """Whether a point of the extensive form, or a first stage, passes the user's own rows."""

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

    @cached_property
    def least_costs(self) -> Floats:
        """A lower bound on each scenario's cost: the user's, or what its bounds allow."""
        if self.best_case is not None:
            return self.best_case
        cost, lower, upper = (vector[self.n_first :] for vector in self.vectors[:3])
        terms = cost * np.where(cost > 0, lower, np.where(cost < 0, upper, 0))
        widths = [len(each.lp.cost) for each in self.scenarios]
        return np.add.reduceat(terms, np.cumsum([0, *widths[:-1]]))

    @cached_property
    def probabilities(self) -> Floats:
        """For each variable of the extensive form, the probability of its stage."""
        odds = [1.0, *(each.probability for each in self.scenarios)]
        return np.repeat(odds, [len(stage.cost) for stage in self._stages])

    @property
    def prices(self) -> Floats:
        """The costs of the extensive form without their probabilities, and without the constant."""
        prices = self.vectors.cost / np.where(self.probabilities > 0, self.probabilities, 1)
        prices[self.n_first - 1] = 0
        return prices

    @cached_property
    def blocks(self) -> list[RowBlock]:
        """The extensive form's matrix in parts, which share memory where the scenarios do."""
        first, matrices = self.first_stage.matrix, {}
        row, column = first.shape
        blocks = [RowBlock(first, slice(0, row), slice(column, column))]
        for start in range(0, len(self.scenarios), _SCENARIOS_AT_ONCE):
            some = self.scenarios[start : start + _SCENARIOS_AT_ONCE]
            if (key := tuple((id(s.technology), id(s.lp.matrix)) for s in some)) not in matrices:
                joined = side_by_side(some)
                matrices[key] = sparse.hstack([joined.technology, joined.lp.matrix], format="csr")
            height, width = np.subtract(matrices[key].shape, (0, self.n_first)).tolist()
            rows, columns = slice(row, row := row + height), slice(column, column := column + width)
            blocks.append(RowBlock(matrices[key], rows, columns))
        return blocks

    @property
    def matrices(self) -> dict[int, sparse.csr_array]:
        """The blocks' different matrices, by their ids."""
        return {id(each.matrix): each.matrix for each in self.blocks}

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
        changed = replace(self, first_stage=first, scenarios=scenarios)
        vars(changed)["vectors"] = vectors  # They need not be joined again.
        return changed

    def with_matrix(self, matrix: sparse.csr_array) -> "Program":
        """The same vectors with another matrix of the extensive form, which has the same blocks."""
        top, left, scenarios = len(self.first_stage.row_lower), 0, []
        first, second = matrix[:, : self.n_first], matrix[:, self.n_first :]
        first_stage = replace(self.first_stage, matrix=_part(first, 0, 0, self.first_stage.matrix))
        for each in self.scenarios:
            height, width = each.lp.matrix.shape
            lp = replace(each.lp, matrix=_part(second, top, left, each.lp.matrix))
            technology = _part(first, top, 0, each.technology)
            scenarios.append(Recourse(lp, technology, each.probability))
            top, left = top + height, left + width
        return replace(self, first_stage=first_stage, scenarios=scenarios)

    @cached_property
    def recession_cone(self) -> "Program":
        """The LP whose solutions are the directions in which a solution can move without end."""
        cost, *limits = self.vectors
        cone = self.with_vectors(Vectors(cost, *(np.where(np.isinf(b), b, 0) for b in limits)))
        scenarios = [replace(each, lp=each.lp.relaxation()) for each in cone.scenarios]
        return Program(cone.first_stage.relaxation(), self.order, scenarios)

    def without_costs(self) -> "Program":
        """The problem of finding any solution that is feasible in the scenarios' LPs."""
        free = self.with_vectors(self.vectors._replace(cost=0 * self.vectors.cost))
        first = replace(free.first_stage, may_be_unbounded=False)
        return Program(first, self.order, free.scenarios, is_solution=self.is_solution)

    def first_stage_of(self, point: Floats) -> Floats:
        """The first stage of any vector that starts with it, with its integers rounded."""
        x, n_discrete = np.array(point[: self.n_first]), self.first_stage.n_discrete
        x[:n_discrete] = x[:n_discrete].round()
        return x + 0.0  # Adding zero turns -0.0 into 0.0.

    @property
    def _stages(self) -> list[Milp]:
        return [self.first_stage, *(each.lp for each in self.scenarios)]


def in_users_order(x: Floats, order: Ints) -> Floats:
    """A program's first stage, as the variables that the user declared."""
    return x[np.argsort(order)]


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


def _part(whole: sparse.csr_array, top: int, left: int, like: sparse.csr_array) -> sparse.csr_array:
    """The block at this corner with the shape of `like`. Its rows must have no other entries."""
    starts = whole.indptr[top : top + like.shape[0] + 1]
    at, part = slice(starts[0], starts[-1]), copy(like)  # SciPy's own slicing is far slower.
    part.data, part.indices = whole.data[at], whole.indices[at] - left
    part.indptr, part.has_sorted_indices = starts - starts[0], False
    return part
