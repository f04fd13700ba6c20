"""How a user states a two-stage problem. One number may stand for a whole array.

These classes only hold data. `solve` checks it, and raises an InputError that names the field at
fault.
"""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from math import inf
from typing import Any, Literal

from numpy.typing import ArrayLike

from solver.support.arrays import Floats

Matrix = Any
"""Two-dimensional: a NumPy array, nested lists, or one of SciPy's sparse arrays."""


@dataclass(frozen=True, eq=False)
class FirstStage:
    """The n variables x that are chosen before the scenario is known.

    They must satisfy `lower ≤ x ≤ upper` and `row_lower ≤ matrix @ x ≤ row_upper`. One number may
    stand for any vector but `cost`.

    Attributes:
        cost: Each variable's coefficient in the objective. Its length is n.
        lower: Each variable's lower bound, which may be -inf.
        upper: Each variable's upper bound, which may be inf.
        integer: For each variable, whether it must be a whole number. With bounds of 0 and 1 it is
            binary.
        matrix: The rows that hold only first-stage variables, dense or sparse, with n columns.
        row_lower: Each row's lower limit.
        row_upper: Each row's upper limit.
        names: What to call the variables in output. The default is x0, x1 and so on.

    Example:
        Open at most one of two depots:

        >>> depots = FirstStage(
        ...     [40, 55], upper=1, integer=True, matrix=[[1, 1]], row_upper=1, names=["a", "b"]
        ... )
    """

    cost: ArrayLike
    _: KW_ONLY
    lower: ArrayLike = 0.0
    upper: ArrayLike = inf
    integer: ArrayLike = False
    matrix: Matrix = None
    row_lower: ArrayLike = -inf
    row_upper: ArrayLike = inf
    names: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Scenario:
    """One outcome, with the k variables y that are chosen once it is known.

    They must satisfy `lower ≤ y ≤ upper` and `row_lower ≤ technology @ x + recourse @ y ≤
    row_upper`, and add `probability · cost @ y` to the objective. One number may stand for any
    vector but `cost`. To save memory, give scenarios with equal matrices the same object.

    Attributes:
        probability: The weight of its cost. Those of a problem's scenarios must sum to 1.
        cost: Each variable's coefficient in the objective. Its length is k.
        technology: The rows' coefficients of the first stage, dense or sparse, of shape (m, n).
        recourse: The rows' coefficients of y, of shape (m, k).
        row_lower: Each row's lower limit.
        row_upper: Each row's upper limit.
        lower: Each variable's lower bound, which may be -inf.
        upper: Each variable's upper bound, which may be inf.
        integer: For each variable, whether it must be a whole number. The extensive form always
            solves such a problem, and Benders does when the first stage is binary. The parameter
            `relax_recourse` makes these variables continuous.

    Example:
        With probability 0.5, sell y at a price of 3, where y ≤ x and y ≤ 6:

        >>> busy = Scenario(0.5, cost=[3], technology=[[-1]], recourse=[[1]], row_upper=0, upper=6)
    """

    probability: float
    _: KW_ONLY
    cost: ArrayLike
    technology: Matrix
    recourse: Matrix
    row_lower: ArrayLike = -inf
    row_upper: ArrayLike = inf
    lower: ArrayLike = 0.0
    upper: ArrayLike = inf
    integer: ArrayLike = False


@dataclass(frozen=True, eq=False)
class Cuts:
    """One Benders cut for each of S scenarios, which your own function finds at a candidate x̄.

    Let Q_s(x) be what scenario s adds to the objective, its probability included. When minimising,
    `values[s] + slopes[s] @ (x − x̄) ≤ Q_s(x)` must hold for every feasible x. When maximising,
    that is ≥.

    Attributes:
        values: Q_s(x̄) for each scenario, of shape (S,).
        slopes: A subgradient of each Q_s at x̄, of shape (S, n).
        infeasible: For each scenario, whether it has no solution at x̄. Then `values[s]` must be
            positive, and `values[s] + slopes[s] @ (x − x̄) ≤ 0` must hold wherever it has one.

    Example:
        Each unit by which x falls short of 4 costs 2:

        >>> from solver import solve
        >>> def shortage(x):
        ...     return Cuts([2 * max(4 - x[0], 0)], [[-2 if x[0] < 4 else 0]])
        >>> problem = TwoStageProblem(FirstStage([1], upper=10), cuts=shortage, best_case=[0])
        >>> round(solve(problem, backend="scip", threads=1).objective, 6)
        4.0
    """

    values: ArrayLike
    slopes: ArrayLike
    infeasible: ArrayLike = False


@dataclass(frozen=True, eq=False)
class TwoStageProblem:
    """Choose a first stage that optimises its own cost plus the expected cost of the scenarios.

    Give `scenarios`, or a function `cuts`. With both, Benders calls the function, and the scenarios
    check its answer and give an extensive form.

    Attributes:
        first_stage: The variables x, with their costs and their own rows.
        scenarios: The outcomes. Not every x needs to leave them feasible.
        cuts: A function from a candidate x to `Cuts`. It must give the same answer each time.
        best_case: With `cuts`, a bound for each scenario on what it can add to the objective: a
            lower bound when minimising, and an upper bound when maximising.
        sense: "min" or "max". It applies to the costs of both stages.
        constant: A number that is added to the objective.
        name: What messages call the problem.

    Example:
        Buy papers at 1, and sell at 3 as many as were bought and are wanted:

        >>> from solver import solve
        >>> days = [
        ...     Scenario(0.5, cost=[3], technology=[[-1]], recourse=[[1]], row_upper=0, upper=most)
        ...     for most in (2, 6)
        ... ]
        >>> problem = TwoStageProblem(FirstStage([-1]), days, sense="max")
        >>> result = solve(problem, backend="scip", threads=1)
        >>> round(result.objective, 6), round(result.solution[0], 6)
        (6.0, 6.0)
    """

    first_stage: FirstStage
    scenarios: Sequence[Scenario] = ()
    _: KW_ONLY
    cuts: Callable[[Floats], Cuts] | None = None
    best_case: ArrayLike | None = None
    sense: Literal["min", "max"] = "min"
    constant: float = 0.0
    name: str = "problem"
