"""Turn a pool into the rows to add: apply the budget, the filter, the safeguards and the `+`."""

import inspect
from dataclasses import replace
from fractions import Fraction
from math import ceil, isfinite

import numpy as np

from solver.errors import InputError
from solver.filters.context import Context
from solver.filters.pool import CutPool
from solver.filters.safeguards import as_positions, makes_progress, with_both_kinds
from solver.filters.strategy import AnyStrategy, Strategy, as_strategy
from solver.parameters import Parameters
from solver.parameters.budget import DEFAULT_BUDGET, split_budget
from solver.support.arrays import Ints, Rows
from solver.support.blas import blas_threads


def select(pool: CutPool, strategy: AnyStrategy, parameters: Parameters, context: Context) -> Rows:
    """Choose the cuts that a strategy adds to the master. Use it in a Benders loop of your own.

    A pool that fits the budget is returned whole, and the filter is not called.

    Args:
        pool: The cuts that the candidate violates.
        strategy: A name such as `"hybrid+"`, a filter or a `Strategy`. If your filter is a class,
            build it before your loop and pass the instance.
        parameters: The `budget`, and any other parameter that the filter reads.
        context: The state of the solve. `parameters` takes the place of its own.

    Returns:
        The (n, d) coefficients and the (n,) right-hand sides of the cuts `coefficients @ z ≤ rhs`.
        They are in scenario order, and the aggregate cut of a `+` strategy comes last. There is at
        least one cut unless the pool is empty.

    Raises:
        InputError: The strategy is unknown, or its filter did not return positions in the pool.

    Example:
        >>> import numpy as np
        >>> from cutsweep import Parameters
        >>> from cutsweep.filters import Context, CutPool, select
        >>> pool = CutPool.from_arrays([[1, 0], [0, 1]], rhs=[1, 2], candidate=[2, 5])
        >>> context = Context(n_scenarios=2, objective=np.ones(2), rng=np.random.default_rng(0))
        >>> select(pool, "violation", Parameters(budget=1), context)
        (array([[0., 1.]]), array([2.]))
    """
    strategy = as_strategy(strategy)
    if inspect.isclass(strategy.filter):
        raise InputError(
            f"The filter {strategy.filter_name!r} is a class. Build it once, before your loop, and "
            "give `select` the instance."
        )
    return choose(pool, strategy, replace(context, parameters=parameters))[1]


def choose(pool: CutPool, strategy: Strategy, context: Context) -> tuple[Ints, Rows]:
    """Do what `select` does, and also return the positions of the chosen cuts."""
    k = cut_budget(pool, context) if strategy.has_budget else 1
    if strategy.filter is None or k >= len(pool):
        chosen = np.arange(len(pool))
        return chosen, pool.rows(chosen)

    # One thread, so that neither the choice nor its cost depends on the number of cores.
    with blas_threads(1):
        chosen = as_positions(strategy.filter(pool, k, context), pool, strategy.filter_name)
        if context.parameters.feasibility_first:
            chosen = with_both_kinds(pool, chosen)
        if not len(chosen):
            chosen = pool.ranking(feasibility_first=False)[:1]
        if strategy.aggregate:
            _ = pool.coefficients  # The aggregate needs every row, so build them in one go.
        rows = pool.rows(chosen)
        if not makes_progress(pool, chosen, rows[0][:, context.n_binary :]):
            chosen = np.union1d(chosen, [pool.violations.argmax()])
            rows = pool.rows(chosen)
        if strategy.aggregate and len(chosen) < len(pool):
            rows = _with_aggregate(pool, chosen)
    return chosen, rows


def cut_budget(pool: CutPool, context: Context) -> int:
    """Work out k, the number of cuts that `budget` allows. It may exceed the pool's size."""
    budget = context.parameters.budget
    if isinstance(budget, int):
        return budget
    mode, number = split_budget(budget)
    if mode == "gap":
        if context.open_gap is not None and isfinite(context.open_gap):
            ranking = pool.ranking(context.parameters.feasibility_first)
            totals = np.cumsum(pool.violations[ranking])
            return 1 + int(np.count_nonzero(totals <= float(number) * context.open_gap))
        mode, number = split_budget(DEFAULT_BUDGET)
    if mode == "progress":
        number *= Fraction(context.pace)
    return max(1, ceil(number * (len(pool) if mode == "violated" else context.n_scenarios)))


def _with_aggregate(pool: CutPool, chosen: Ints) -> Rows:
    """The chosen cuts, then the violation-weighted mean of the others. One other must exist."""
    weights = pool.violations.astype(float)
    weights[chosen] = 0
    weights /= weights.sum()
    return (
        np.vstack([pool.coefficients[chosen], weights @ pool.coefficients]),
        np.append(pool.rhs[chosen], weights @ pool.rhs),
    )


def warm_up(strategy: Strategy, parameters: Parameters) -> None:
    """Run the filter on a tiny pool, so that its imports and first calls are not timed.

    A user's filter is imported but not called, since it may keep state or expect the real model.
    `hybrid` runs in its place, because the user's filter may call `clusters`.
    """
    strategy.check(parameters)
    if strategy.filter is None:
        return
    rng = np.random.default_rng(0)
    pool = CutPool.from_arrays(
        rng.random((4, 3)), np.zeros(4), np.ones(3), is_feasibility=[True, False, False, False]
    )
    context = Context(n_scenarios=4, objective=np.ones(3), rng=rng)
    stand_in = strategy if strategy.is_built_in else Strategy("hybrid", strategy.aggregate)
    select(pool, stand_in, parameters.model_copy(update={"budget": 2}), context)
