"""The features of a pool's cuts. The cut log and a learned filter both get them from here."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.filters.context import Context
from solver.filters.geometry import squared_norms
from solver.filters.pool import CutPool

_LEAST_NORM = 1e-9
"""Stands in for the norm of a cut with no variables, so that its efficacy is huge but finite."""


def features(pool: CutPool, context: Context) -> dict[str, NDArray[Any]]:
    """Describe each cut by the same numbers that `log_cuts` records for it.

    For a cut `a·z ≤ b` with violation v, and the objective c, they are::

        iteration, pool_size    the same for all cuts of the pool
        is_feasibility          whether it is a feasibility cut
        violation               v
        relative_violation      v, as a share of the pool's largest
        rank                    its place in `pool.ranking()`, from 0
        efficacy                v / ‖a‖, the distance from the candidate to the cut
        relative_efficacy       the efficacy, as a share of the pool's largest
        parallelism             |cos(a, c)|
        support                 the number of nonzero coefficients
        integer_support         the share of those that belong to integer variables
        times_violated          how many earlier iterations had a violated cut of its scenario
        times_chosen            how many of those cuts were added

    Args:
        pool: The cuts to describe. All their rows are built.
        context: The state of the solve.

    Returns:
        An (N,) array of finite values for each name. A later release may add names, so pick the
        ones that your model was trained on.

    Example:
        >>> import numpy as np
        >>> from cutsweep.filters import Context, CutPool, features
        >>> pool = CutPool.from_arrays([[3, 4], [0, 1]], rhs=[2, 0], candidate=[1, 1])
        >>> context = Context(n_scenarios=2, objective=np.ones(2), rng=np.random.default_rng(0))
        >>> values = features(pool, context)
        >>> np.column_stack([values[name] for name in ("violation", "efficacy", "support")])
        array([[5., 1., 2.],
               [1., 1., 1.]])
    """
    normals, violations = pool.coefficients, pool.violations
    norms = np.sqrt(squared_norms(normals)).clip(_LEAST_NORM)
    efficacy = violations / norms
    is_nonzero = normals != 0
    support = is_nonzero.sum(axis=1)
    on_integers = is_nonzero[:, : context.n_binary + context.n_integer].sum(axis=1)
    objective_norm = np.linalg.norm(context.objective) or 1.0
    return {
        "iteration": np.full(len(pool), context.iteration),
        "pool_size": np.full(len(pool), len(pool)),
        "is_feasibility": pool.is_feasibility,
        "violation": violations,
        "relative_violation": violations / violations.max(initial=0),
        "rank": np.argsort(pool.ranking(context.parameters.feasibility_first)),
        "efficacy": efficacy,
        "relative_efficacy": efficacy / efficacy.max(initial=0),
        "parallelism": np.abs(normals @ context.objective) / (norms * objective_norm),
        "support": support,
        "integer_support": on_integers / support.clip(1),
        "times_violated": _of_scenarios(context.times_violated, pool),
        "times_chosen": _of_scenarios(context.times_chosen, pool),
    }


def _of_scenarios(counts: NDArray[Any] | None, pool: CutPool) -> NDArray[Any]:
    """Look up each cut's scenario in `counts`. A loop that keeps no counts gets zeros."""
    return np.zeros(len(pool), dtype=int) if counts is None else counts[pool.scenarios]
