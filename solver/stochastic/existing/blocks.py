"""Split a whole model into its first stage and the independent blocks that remain."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from solver.stochastic.existing.links import block_labels, describe_links
from solver.stochastic.existing.model import WholeModel
from solver.stochastic.problem import FirstStage, Scenario, TwoStageProblem
from solver.stochastic.sampling import MAX_SCENARIOS
from solver.support.arrays import Bools, Floats, Ints

JOINED_SCENARIOS = 1024
"""A model with more than MAX_SCENARIOS blocks gets this many scenarios, each with many blocks."""

_NEARLY_ALL = 0.9
_CANCELLATION = 1e-14
"""A difference this small beside its terms is rounding error."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SplitProblem(TwoStageProblem):
    """A `TwoStageProblem` whose scenarios are the blocks of a whole model, and cannot be sampled.

    Attributes:
        n_blocks: How many independent blocks were found.
        notices: What the reader had to assume, and last a sentence on the blocks.
    """

    n_blocks: int
    notices: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<TwoStageProblem {self.name}: {self.notices[-1]}>"


def split(model: WholeModel, is_first: Bools) -> SplitProblem:
    """The two-stage problem with the same optimum, whose first stage `is_first` marks."""
    model, is_fixed = _without_fixed(model, ~is_first)
    model, is_slack = _without_slacks(model, ~is_first & ~is_fixed)
    first, second = np.flatnonzero(is_first), np.flatnonzero(~(is_first | is_fixed | is_slack))
    technology, recourse = model.matrix[:, first], model.matrix[:, second]
    has_first, has_second = np.diff(technology.indptr) > 0, np.diff(recourse.indptr) > 0
    is_limited = np.isfinite(model.row_lower) | np.isfinite(model.row_upper)
    excludes_zero = (model.row_lower > 0) | (model.row_upper < 0)
    own_rows = np.flatnonzero(is_limited & ~has_second & (has_first | excludes_zero))
    stage = FirstStage(
        model.cost[first],
        lower=model.lower[first],
        upper=model.upper[first],
        integer=model.integer[first],
        matrix=technology[own_rows],
        row_lower=model.row_lower[own_rows],
        row_upper=model.row_upper[own_rows],
        names=tuple(model.variable_names[at] for at in first.tolist()),
    )

    rows = np.flatnonzero(is_limited & has_second)
    recourse = recourse[rows]
    labels, n_blocks = _blocks_of_variables(recourse)
    row_labels = labels[recourse.indices[recourse.indptr[:-1]]]
    sentences = [_describe(len(first), n_blocks)]
    if len(rows):
        sentences += _describe_largest_block(model, second, rows, row_labels)
    if n_blocks > MAX_SCENARIOS:
        labels, row_labels = (each * JOINED_SCENARIOS // n_blocks for each in (labels, row_labels))
        sentences.append(f"They are joined into {JOINED_SCENARIOS:,} scenarios.")
    if n_blocks:
        scenarios = _scenarios(model, first, _grouped(second, labels), rows, row_labels)
    else:  # The methods need a scenario, so this one has a single variable that is always 0.
        nothing = np.zeros((0, len(first)))
        scenarios = [Scenario(1, cost=[0], technology=nothing, recourse=np.zeros((0, 1)), upper=0)]
    return SplitProblem(
        stage,
        scenarios,
        sense="max" if model.maximises else "min",
        constant=model.constant,
        name=model.name,
        n_blocks=n_blocks,
        notices=(*model.notices, " ".join(sentences)),
    )


def _without_fixed(model: WholeModel, is_second: Bools) -> tuple[WholeModel, Bools]:
    """Move the fixed second-stage variables into the rows' limits, and say which those are.

    They would link blocks that are independent. A row `v = 1` fixes v as its bounds do, and is how
    Pyomo writes an objective's constant.
    """
    matrix = model.matrix
    values = np.where(model.lower == model.upper, model.lower, np.nan)
    rows = np.flatnonzero((np.diff(matrix.indptr) == 1) & (model.row_lower == model.row_upper))
    columns, stated = matrix.indices[matrix.indptr[rows]], model.row_lower[rows]
    fixes = (matrix.data[matrix.indptr[rows]] == 1) & ~model.integer[columns]
    fixes &= (model.lower[columns] <= stated) & (stated <= model.upper[columns])
    values[columns[fixes]] = stated[fixes]
    is_fixed = is_second & ~np.isnan(values)
    values[~is_fixed] = 0

    shift, noise = matrix @ values, _CANCELLATION * (abs(matrix) @ np.abs(values))
    row_lower, row_upper = (
        np.where(np.abs(limit - shift) <= noise, 0.0, limit - shift)
        for limit in (model.row_lower, model.row_upper)
    )
    constant = model.constant + float(model.cost @ values)
    return replace(model, row_lower=row_lower, row_upper=row_upper, constant=constant), is_fixed


def _without_slacks(model: WholeModel, is_second: Bools) -> tuple[WholeModel, Bools]:
    """Move the slack variables of first-stage rows into those rows' limits, and say which they are.

    Gurobi adds one to each range, which would make a block out of a row of the first stage.
    """
    entries, (n_rows, n_variables) = model.matrix.tocoo(), model.matrix.shape
    is_in_one_row = np.bincount(entries.col, minlength=n_variables) == 1
    may_be_slack = is_second & is_in_one_row & (model.cost == 0) & ~model.integer
    second_in_row = np.bincount(entries.row[is_second[entries.col]], minlength=n_rows)
    chosen = may_be_slack[entries.col] & (second_in_row[entries.row] == 1)
    rows, slacks = entries.row[chosen], entries.col[chosen]
    ends = entries.data[chosen] * np.array([model.lower[slacks], model.upper[slacks]])
    row_lower, row_upper = model.row_lower.copy(), model.row_upper.copy()
    row_lower[rows] -= ends.max(axis=0)
    row_upper[rows] -= ends.min(axis=0)
    is_slack = np.isin(np.arange(n_variables), slacks)
    return replace(model, row_lower=row_lower, row_upper=row_upper), is_slack


def _blocks_of_variables(recourse: sparse.csr_array) -> tuple[Ints, int]:
    """Each variable's block, and the number of blocks. Variables in no row join the last block."""
    labels = block_labels(recourse)
    is_in_a_row = np.bincount(recourse.indices, minlength=len(labels)) > 0
    found, numbers = np.unique(labels[is_in_a_row], return_inverse=True)
    n_blocks = max(len(found), min(len(labels), 1))
    labels = np.full(len(labels), n_blocks - 1, dtype=np.int64)
    labels[is_in_a_row] = numbers
    return labels, n_blocks


def _describe(n_first: int, n_blocks: int) -> str:
    stage = f"The first stage has {n_first:,} variable{'' if n_first == 1 else 's'}"
    if not n_blocks:
        return (
            f"{stage}, and no second stage remains (0 blocks). To split the model, name fewer "
            "variables with first_stage, which is all integer variables unless you set it."
        )
    if not n_first:
        stage = "There is no first stage (name its variables with first_stage)"
    if n_blocks == 1:
        return f"{stage}, and the rest is only 1 block."
    return f"{stage}, and the rest splits into {n_blocks:,} independent blocks."


def _describe_largest_block(
    model: WholeModel, second: Ints, rows: Ints, row_labels: Ints
) -> list[str]:
    """Sentences on what links the largest block, if it is all or nearly all of the second stage."""
    sizes = np.bincount(row_labels)
    if sizes.max() < _NEARLY_ALL * len(rows):
        return []
    rows = rows[row_labels == sizes.argmax()]
    row_names = [model.row_names[at] for at in rows.tolist()]
    variable_names = [model.variable_names[at] for at in second.tolist()]
    sentences = describe_links(model.matrix[rows][:, second], row_names, variable_names)
    if len(sizes) > 1:
        return [f"One block has {sizes.max():,} of the {sizes.sum():,} rows.", *sentences]
    return sentences


def _grouped(items: Ints, labels: Ints, n_labels: int = 0) -> tuple[Ints, list[int]]:
    """The items sorted by their labels, and where each label's items start and the last end."""
    counts = np.bincount(labels, minlength=n_labels)
    return items[np.argsort(labels, kind="stable")], [0, *counts.cumsum().tolist()]


def _scenarios(
    model: WholeModel, first: Ints, variables: tuple[Ints, list[int]], rows: Ints, row_labels: Ints
) -> list[Scenario]:
    """One scenario for each group of `variables`. Those with equal matrices share them."""
    columns, column_starts = variables
    probabilities = _exact_probabilities(len(column_starts) - 1)
    rows, row_starts = _grouped(rows, row_labels, len(probabilities))
    in_order = model.matrix[rows]
    technology, recourse = in_order[:, first], in_order[:, columns]
    cost = model.cost[columns] / np.repeat(probabilities, np.diff(column_starts))
    lower, upper, integer = model.lower[columns], model.upper[columns], model.integer[columns]
    row_lower, row_upper = model.row_lower[rows], model.row_upper[rows]
    shared: dict[tuple[int, bytes, bytes, bytes], sparse.csr_array] = {}

    def part(matrix: sparse.csr_array, top: int, bottom: int, left: int, right: int) -> object:
        start, end = matrix.indptr[top], matrix.indptr[bottom]
        data, indices = matrix.data[start:end], matrix.indices[start:end] - left
        starts = matrix.indptr[top : bottom + 1] - start
        key = right - left, data.tobytes(), indices.tobytes(), starts.tobytes()
        if key not in shared:
            shape = bottom - top, right - left
            shared[key] = sparse.csr_array((data.copy(), indices, starts), shape=shape)
        return shared[key]

    return [
        Scenario(
            probability,
            cost=cost[left:right],
            technology=part(technology, top, bottom, 0, len(first)),
            recourse=part(recourse, top, bottom, left, right),
            row_lower=row_lower[top:bottom],
            row_upper=row_upper[top:bottom],
            lower=lower[left:right],
            upper=upper[left:right],
            integer=integer[left:right],
        )
        for probability, (top, bottom), (left, right) in zip(
            probabilities.tolist(), pairwise(row_starts), pairwise(column_starts), strict=True
        )
    ]


def _exact_probabilities(count: int) -> Floats:
    """Powers of two that sum to 1, so that a cost divided by one and multiplied again is exact."""
    whole = 1 << (count - 1).bit_length()
    doubled = np.diff(np.arange(count + 1) * (whole - count) // count)
    return (1.0 + doubled) / whole
