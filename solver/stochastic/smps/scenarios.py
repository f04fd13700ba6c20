"""From the core and its distributions to the arrays of a first stage and of each scenario.

Scenarios whose values agree in a vector or a matrix get the very same object for it, which lets
the solver hold it once.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from hashlib import sha256
from math import inf
from typing import Any

import numpy as np
from scipy import sparse

from solver.stochastic.problem import FirstStage, Scenario
from solver.stochastic.smps.core import Core, dense, row_limit
from solver.stochastic.smps.stages import Stages
from solver.stochastic.smps.stoch import Distribution, Element
from solver.support.arrays import Bools, Floats, Ints, read_only
from solver.support.memory import require_gb

_COPIES = 5
"""The numbers held for each value of a distinct array, with indices and the solver's copies."""


def first_stage(core: Core, stages: Stages) -> FirstStage:
    """The first-stage columns of the core, with the first-stage rows that limit them."""
    columns, size = np.flatnonzero(~stages.second_columns), len(core.columns)
    row_lower, row_upper = core.row_limits()
    rows = np.flatnonzero(~stages.second_rows & ~(np.isinf(row_lower) & np.isinf(row_upper)))
    names = list(core.columns)
    return FirstStage(
        _costs(core)[columns],
        lower=dense(core.lower, size, 0.0)[columns],
        upper=dense(core.upper, size, inf)[columns],
        integer=_is_integer(core)[columns],
        matrix=core.matrix[rows][:, columns],
        row_lower=row_lower[rows],
        row_upper=row_upper[rows],
        names=[names[column] for column in columns.tolist()],
    )


def build_scenarios(
    core: Core,
    stages: Stages,
    distributions: Sequence[Distribution],
    chosen: Ints,
    probabilities: Floats,
    *,
    relax: bool,
    name: str,
) -> list[Scenario]:
    """One scenario for each row of `chosen`, which holds an outcome of each distribution.

    With `relax`, integer columns become continuous. A TooLargeForMemoryError for the instance
    `name` is raised before any array is built that would not fit.
    """
    elements = [element for each in distributions for element in each.elements]
    fields = _fields(core, stages, elements)

    def require(numbers: float) -> None:
        require_gb(numbers, None, name, f"{len(chosen):,} scenarios")

    require(2 * len(chosen) * len(elements))
    in_core = np.zeros(len(elements))
    for each in fields.values():
        in_core[each.elements] = each.in_core[each.positions]
    values = _element_values(distributions, chosen, in_core, require)
    twins = {key: each.first_twins(values) for key, each in fields.items()}
    distinct = sum(len(set(twins[key])) * len(each.in_core) for key, each in fields.items())
    # However much they share, the solver gives each scenario a few vectors of its own.
    own = 2 * len(chosen) * int(stages.second_rows.sum() + stages.second_columns.sum())
    require(values.size + _COPIES * distinct + own)

    built = {
        key: {twin: each.build(values[twin]) for twin in set(twins[key])}
        for key, each in fields.items()
    }
    integer = _is_integer(core)[stages.second_columns]
    shared = {} if relax or not integer.any() else {"integer": read_only(integer)}
    return [
        Scenario(probability, **shared, **{key: built[key][twins[key][s]] for key in fields})
        for s, probability in enumerate(probabilities.tolist())
    ]


@dataclass(frozen=True)
class _Field:
    """One vector or matrix of a Scenario, as a flat array in which some values are random."""

    in_core: Floats
    elements: Ints
    """The random elements that it holds, by their index among all of those."""
    positions: Ints
    """Where each of them lies in the flat array."""
    finish: Callable[[Floats], Any]
    """From the flat array to the vector or matrix."""

    def first_twins(self, values: Floats) -> list[int]:
        """For each scenario, the first scenario that has the same values in this field."""
        elements, first = self.elements, dict[bytes, int]()
        if not len(elements):
            return [0] * len(values)
        return [first.setdefault(sha256(row[elements]).digest(), s) for s, row in enumerate(values)]

    def build(self, values: Floats) -> Any:
        """The vector or matrix of the scenario in which the random elements have `values`."""
        flat = self.in_core.copy()
        flat[self.positions] = values[self.elements]
        return self.finish(flat)


def _fields(core: Core, stages: Stages, elements: list[Element]) -> dict[str, _Field]:
    """The fields of a Scenario, by their names."""
    kinds = np.array([kind for kind, _, _ in elements], dtype=str)
    rows, columns = np.array([each[1:] for each in elements], dtype=np.intp).reshape(-1, 2).T
    second_rows, second_columns = stages.second_rows, stages.second_columns
    is_cost = (kinds == "entry") & (rows == core.objective)
    row_in_stage, size = np.cumsum(second_rows) - 1, len(core.columns)

    fields = {}
    for key, vector, is_held in (
        ("cost", _costs(core), is_cost),
        ("lower", dense(core.lower, size, 0.0), kinds == "lower"),
        ("upper", dense(core.upper, size, inf), kinds == "upper"),
    ):
        held = np.flatnonzero(is_held)
        positions = (np.cumsum(second_columns) - 1)[columns[held]]
        fields[key] = _Field(vector[second_columns], held, positions, read_only)

    rhs = dense(core.rhs, len(core.rows), 0.0)[second_rows]
    offsets = np.array(core.row_offsets, dtype=float).T
    for key, offset in zip(("row_lower", "row_upper"), offsets, strict=True):
        held = np.flatnonzero((kinds == "rhs") & np.isfinite(offset[rows]))
        finish = partial(_row_limit, offset[second_rows])
        fields[key] = _Field(rhs, held, row_in_stage[rows[held]], finish)

    second_stage = core.matrix[np.flatnonzero(second_rows)]
    for key, in_block in (("technology", ~second_columns), ("recourse", second_columns)):
        held = np.flatnonzero((kinds == "entry") & ~is_cost & in_block[columns])
        cells = row_in_stage[rows[held]], (np.cumsum(in_block) - 1)[columns[held]]
        fields[key] = _matrix_field(second_stage[:, np.flatnonzero(in_block)], held, *cells)
    return fields


def _matrix_field(block: sparse.csr_array, elements: Ints, rows: Ints, columns: Ints) -> _Field:
    """The field for `block`, with room for random entries in cells that the core leaves empty."""
    entries, (height, width) = block.tocoo(), block.shape
    filled, random = entries.row.astype(np.int64) * width + entries.col, rows * width + columns
    cells = np.union1d(filled, random)
    in_core = np.zeros(len(cells))
    in_core[np.searchsorted(cells, filled)] = entries.data
    indices = (cells % max(width, 1)).astype(np.int32)
    starts = np.searchsorted(cells, np.arange(height + 1) * width).astype(np.int32)

    def finish(data: Floats) -> sparse.csr_array:
        return sparse.csr_array((data, indices.copy(), starts.copy()), shape=block.shape)

    return _Field(in_core, elements, np.searchsorted(cells, random), finish)


def _element_values(
    distributions: Sequence[Distribution],
    chosen: Ints,
    in_core: Floats,
    require: Callable[[float], None],
) -> Floats:
    """(scenarios, elements) The value of each random element in each scenario."""
    values, start = np.empty((len(chosen), len(in_core))), 0
    for distribution, picks in zip(distributions, chosen.T, strict=True):
        outcomes, end = distribution.outcomes, start + len(distribution.elements)
        # A sample may hold an outcome without the ancestors that it inherits from.
        is_needed = np.zeros(len(outcomes), dtype=bool)
        is_needed[picks] = True
        for index in reversed(range(len(outcomes))):
            if is_needed[index] and outcomes[index].parent is not None:
                is_needed[outcomes[index].parent] = True
        needed, row_of = np.flatnonzero(is_needed).tolist(), np.cumsum(is_needed) - 1
        if len(needed) > len(chosen):
            require(2 * values.size + len(needed) * (end - start))
        table = np.empty((len(needed), end - start))
        for row, index in zip(table, needed, strict=True):
            _, parent, own = outcomes[index]
            row[:] = in_core[start:end] if parent is None else table[row_of[parent]]
            row[list(own)] = list(own.values())
        np.take(table, row_of[picks], axis=0, out=values[:, start:end], mode="clip")
        start = end
    return values


def _costs(core: Core) -> Floats:
    return core.matrix[[core.objective]].toarray()[0]


def _is_integer(core: Core) -> Bools:
    return np.isin(np.arange(len(core.columns)), list(core.integer))


def _row_limit(offset: Floats, rhs: Floats) -> Floats:
    return read_only(row_limit(rhs, offset))
