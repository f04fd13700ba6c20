"""Check a user's `TwoStageProblem`, and convert it to a `Program`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solver.backends.milp import Milp
from solver.errors import InputError
from solver.parameters import Parameters
from solver.stochastic.problem import Cuts, FirstStage, Matrix, Scenario, TwoStageProblem
from solver.stochastic.program import Evaluation, Program, Recourse, in_users_order
from solver.stochastic.sampling import PROBABILITY_SLACK, outcomes, sample_size
from solver.support import tolerances
from solver.support.arrays import Bools, Floats, Ints


def standard_form(problem: TwoStageProblem, parameters: Parameters) -> Program:
    """The problem as a minimisation in the user's units, sampled if the parameters say so.

    Raises an InputError that names the field at fault.
    """
    if problem.sense not in ("min", "max"):
        raise InputError(f'sense must be "min" or "max", not {problem.sense!r}.')
    sign = 1.0 if problem.sense == "min" else -1.0
    first, order = _first_stage(problem.first_stage, problem.constant)
    count = sample_size(parameters.scenarios, problem.name)
    if problem.cuts and count:
        raise InputError("its cuts come from a function, so it cannot be sampled.")
    scenarios = _scenarios(problem, order, sign, count, parameters.relax_recourse)
    best_case = None
    if problem.cuts and (problem.best_case is not None or not scenarios):
        given: ArrayLike = [] if problem.best_case is None else problem.best_case
        best_case = sign * _vector(given, len(scenarios) or None, "best_case")
    if not (size := len(scenarios) if best_case is None else len(best_case)):
        raise InputError("it needs scenarios, or cuts with a best_case for each scenario.")
    function = problem.cuts and _checked_function(problem.cuts, order, size, sign)
    return Program(replace(first, cost=sign * first.cost), order, scenarios, function, best_case)


def _first_stage(stage: FirstStage, constant: float) -> tuple[Milp, Ints]:
    if not isinstance(stage, FirstStage):
        raise InputError(f"first_stage must be a FirstStage, not {type(stage).__name__}.")
    cost = _vector(stage.cost, None, "first_stage.cost")
    if len(stage.names) not in (0, n := len(cost)):
        raise InputError(f"first_stage.names must have {n} entries.")
    lower, upper = _limits(stage.lower, stage.upper, n, "first_stage.")
    given = np.zeros((0, n)) if stage.matrix is None else stage.matrix
    integer = _mask(stage.integer, n, "first_stage.integer")
    lower, upper = _rounded_inwards(lower, upper, integer, "first_stage.")
    binary = integer & (lower >= 0) & (upper <= 1)
    order = np.argsort(2 - binary.astype(int) - integer, kind="stable")
    rows = _matrix(given, None, n, np.argsort(order), place="first_stage.matrix")
    row_limits = _limits(stage.row_lower, stage.row_upper, rows.shape[0], "first_stage.row_")
    model = Milp(
        np.append(cost[order], _vector(constant, 1, "constant")),
        np.append(lower[order], 1),
        np.append(upper[order], 1),
        rows,
        *row_limits,
        n_binary=int(binary.sum()),
        n_integer=int((integer & ~binary).sum()),
        may_be_unbounded=True,
    )
    return model, order


def _scenarios(
    problem: TwoStageProblem, order: Ints, sign: float, count: int | None, relax: bool
) -> list[Recourse]:
    given = list(problem.scenarios)
    if not given:
        return []
    if not all(isinstance(each, Scenario) for each in given):
        raise InputError("scenarios must be a list of Scenario.")
    odds = _vector([each.probability for each in given], len(given), "the probabilities")
    if odds.min() < 0 or abs(odds.sum() - 1) > PROBABILITY_SLACK:
        raise InputError(f"the probabilities must be 0 or more and sum to 1, not {odds.sum():.6g}.")
    chosen, weights = outcomes([odds], count, "scenarios")
    # What scenarios share is checked once, and they keep sharing it.
    position = np.argsort(order)
    matrix, vector = _once_per_object(_matrix), _once_per_object(_vector)
    limits, mask = _once_per_object(_limits), _once_per_object(_mask)

    found = []
    for index, weight in zip(chosen[:, 0].tolist(), weights.tolist(), strict=True):
        each, place = given[index], f"scenarios[{index}]."
        cost = vector(each.cost, None, place=f"{place}cost")
        if not (size := len(cost)):
            raise InputError(f"{place}cost is empty. A scenario needs a variable.")
        (lower, upper), integers = limits(each.lower, each.upper, size, place=place), None
        if not relax and (whole := mask(each.integer, size, place=f"{place}integer")).any():
            (lower, upper), integers = _rounded_inwards(lower, upper, whole, place), whole
        recourse = matrix(each.recourse, None, size, place=f"{place}recourse")
        rows = recourse.shape[0]
        row_lower, row_upper = limits(each.row_lower, each.row_upper, rows, place=f"{place}row_")
        cost = sign * weight * cost
        lp = Milp(cost, lower, upper, recourse, row_lower, row_upper, other_integers=integers)
        technology = matrix(each.technology, rows, len(order), position, place=f"{place}technology")
        found.append(Recourse(lp, technology, weight))
    return found


def _once_per_object(check: Callable[..., Any]) -> Callable[..., Any]:
    """`check` with a cache for the very same objects, which must outlive the cache."""
    results: dict[tuple[object, ...], Any] = {}

    def cached(*arguments: object, place: str) -> Any:
        key = tuple([("int", each) if type(each) is int else id(each) for each in arguments])
        if key not in results:
            results[key] = check(*arguments, place=place)
        return results[key]

    return cached


def _checked_function(
    function: Callable[[Floats], Cuts], order: Ints, size: int, sign: float
) -> Callable[[Floats], Evaluation]:
    position = np.argsort(order)

    def evaluate(x: Floats) -> Evaluation:
        cuts = function(in_users_order(x, order))
        if not isinstance(cuts, Cuts):
            raise InputError(f"The function for cuts must return Cuts, not {type(cuts).__name__}.")
        values = _vector(cuts.values, size, "Cuts.values")
        infeasible = _mask(cuts.infeasible, size, "Cuts.infeasible")
        slopes = _matrix(cuts.slopes, size, len(order), position, place="Cuts.slopes").toarray()
        if (values[infeasible] <= 0).any():
            raise InputError("Cuts.values must be positive for an infeasible scenario.")
        signs = np.where(infeasible, 1, sign)
        return Evaluation(values * signs, slopes * signs[:, None], infeasible)

    return evaluate


def _rounded_inwards(
    lower: Floats, upper: Floats, integer: Bools, place: str
) -> tuple[Floats, Floats]:
    lower = np.where(integer, np.ceil(lower - tolerances.INTEGRALITY), lower)
    upper = np.where(integer, np.floor(upper + tolerances.INTEGRALITY), upper)
    return _limits(lower, upper, len(lower), f"rounded to whole numbers, {place}")


def _mask(value: ArrayLike, size: int, place: str) -> Bools:
    flags = _vector(value, size, place)
    if ((flags != 0) & (flags != 1)).any():
        raise InputError(f"{place} must be true or false for each variable, not a list of indices.")
    return flags == 1


def _vector(value: ArrayLike, size: int | None, place: str, *, infinite: bool = False) -> Floats:
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{place} must be numbers.") from None
    if array.ndim == 0 and size is not None:
        array = np.full(size, array)
    if array.ndim != 1 or size not in (None, len(array)):
        wanted = "be a list of numbers" if size is None else f"have {size} entries"
        raise InputError(f"{place} must {wanted}, and has the shape {array.shape}.")
    if not (np.abs(array) < tolerances.HUGE).all():
        if not infinite or np.isnan(array).any():
            raise InputError(
                f"{place} holds NaN{'' if infinite else ', infinity or a huge value'}."
            )
        array = np.where(np.abs(array) < tolerances.HUGE, array, np.copysign(np.inf, array))
    return array


def _limits(lower: ArrayLike, upper: ArrayLike, size: int, place: str) -> tuple[Floats, Floats]:
    """Checked bounds. In a message, `place` comes before the word "lower" or "upper"."""
    low = _vector(lower, size, f"{place}lower", infinite=True)
    high = _vector(upper, size, f"{place}upper", infinite=True)
    if (crossed := (low > high) | (low == np.inf) | (high == -np.inf)).any():
        at = crossed.argmax()
        raise InputError(f"{place}lower is {low[at]:g} and its upper {high[at]:g}, at index {at}.")
    return low, high


def _matrix(
    value: Matrix, rows: int | None, columns: int, position: Ints | None = None, *, place: str
) -> sparse.csr_array:
    """A checked matrix with no stored zeros.

    With `position`, its columns are the user's first-stage variables, and they are moved to those
    positions among the program's.
    """
    try:
        array = value if sparse.issparse(value) else np.asarray(value, float)
    except (TypeError, ValueError):
        raise InputError(f"{place} must be a matrix of numbers.") from None
    if array.ndim != 2 or array.shape[1] != columns or rows not in (None, array.shape[0]):
        wanted = f"({'any' if rows is None else rows}, {columns})"
        raise InputError(f"{place} must have the shape {wanted}, not {array.shape}.")
    if sparse.issparse(array):
        array = sparse.csr_array(array, dtype=float, copy=True)
        array.sum_duplicates()
        array.eliminate_zeros()
        data, indices, starts = array.data, array.indices, array.indptr
    else:  # SciPy's own conversion takes ten times as long, which counts with many scenarios.
        row, indices = array.nonzero()
        data, starts = array[row, indices], row.searchsorted(np.arange(len(array) + 1))
    _vector(data, None, place)
    if position is not None:
        indices, columns = position[indices], columns + 1
    entries = data, indices.astype(np.int32), starts.astype(np.int32)
    return sparse.csr_array(entries, shape=(array.shape[0], columns))
