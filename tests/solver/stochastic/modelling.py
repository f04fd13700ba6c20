"""A small modelling language for tests, and the optimum that two plain solvers agree on.

Nothing here but the classes that state a problem comes from the solver.
"""

from dataclasses import dataclass, field
from math import inf, isclose

import highspy
import numpy as np
import pyscipopt
from scipy import sparse

from solver import FirstStage, Scenario, TwoStageProblem

RESIDUE = 0.1 + 0.2 - 0.3


@dataclass(frozen=True)
class Spelling:
    """A way to write a model that leaves its optimum alone, but for the factor `money`."""

    money: float = 1.0
    units: tuple = (1.0,)
    """For each good in turn, the factor on its quantities."""
    big_m: float = 0.0
    """What is written for the capacity that a binary opens, if that is more than it needs."""
    residue: bool = False
    """Whether some zeros are written as 0.1 + 0.2 − 0.3."""
    infinity: float = inf
    maximises: bool = False

    @property
    def factor(self):
        return -self.money if self.maximises else self.money

    def unit(self, good):
        return 1.0 if good is None else self.units[good % len(self.units)]


@dataclass
class Stage:
    """The variables and rows of one stage. The first stage's variables come first in all."""

    start: int = 0
    probability: float = 1.0
    columns: list = field(default_factory=list)
    rows: list = field(default_factory=list)

    def add(self, cost, upper=inf, lower=0.0, integer=False, good=0):
        """Variables in the shape of `cost`. Return their indices."""
        cost, upper, lower, good = np.broadcast_arrays(cost, upper, lower, good)
        first = self.start + len(self.columns)
        for c, low, high, g in zip(cost.flat, lower.flat, upper.flat, good.flat, strict=True):
            self.columns.append((c, low, high, integer, None if integer else g))
        return first + np.arange(cost.size).reshape(cost.shape)

    def binaries(self, cost):
        return self.add(cost, upper=1, integer=True)

    def row(self, *terms, low=-inf, high=inf, equal=None, good=0):
        """Each term is a pair of variables and their coefficients."""
        pairs = [np.broadcast_arrays(np.ravel(at), np.ravel(by)) for at, by in terms]
        at, by = (np.concatenate(each) for each in zip(*pairs, strict=True))
        sides = (low, high) if equal is None else (equal, equal)
        self.rows.append((at, by.astype(float), *sides, good, False))

    def link(self, flows, binary, enough, good=0):
        """The flows need the binary. No optimum needs them to sum to more than `enough`."""
        self.row((flows, 1), (binary, -enough), high=0, good=good)
        self.rows[-1] = (*self.rows[-1][:-1], True)

    def when(self, binary, *terms, enough, good=0):
        """The terms sum to at most 0 if the binary is 1. Otherwise they need at most `enough`."""
        self.row(*terms, (binary, enough), high=enough, good=good)
        self.rows[-1] = (*self.rows[-1][:-1], True)


class Model:
    def __init__(self, probabilities):
        self.first, self.scenarios, self.constant = Stage(), [], 0.0
        self._probabilities = probabilities

    def outcomes(self):
        """A new second stage for each scenario. The first stage must be complete."""
        for probability in self._probabilities:
            self.scenarios.append(Stage(len(self.first.columns), probability))
            yield self.scenarios[-1]

    def problem(self, how):
        rng = np.random.default_rng(0)
        matrix, vectors = self._written(self.first, [], how, rng)
        first = FirstStage(matrix=matrix, **vectors)
        n, scenarios = len(self.first.columns), []
        for stage in self.scenarios:
            matrix, vectors = self._written(stage, self.first.columns, how, rng)
            blocks = {"technology": matrix[:, :n], "recourse": matrix[:, n:]}
            scenarios.append(Scenario(stage.probability, **blocks, **vectors))
        sense = "max" if how.maximises else "min"
        return TwoStageProblem(first, scenarios, sense=sense, constant=self.constant * how.factor)

    @staticmethod
    def _written(stage, earlier, how, rng):
        unit = np.array([how.unit(each[-1]) for each in (*earlier, *stage.columns)])
        matrix, sides = np.zeros((len(stage.rows), len(unit))), np.zeros((len(stage.rows), 2))
        for i, (at, by, low, high, good, is_link) in enumerate(stage.rows):
            np.add.at(matrix[i], at, by * how.unit(good) / unit[at])
            sides[i] = low * how.unit(good), high * how.unit(good)
            if is_link and how.big_m > abs(matrix[i, at[-1]]):
                matrix[i, at[-1]] = np.copysign(how.big_m, by[-1])
                sides[i, 1] = max(matrix[i, at[-1]], 0)
            # Residue arises at the size of the row's own numbers.
            if how.residue and rng.random() < 0.3:
                j = rng.integers(len(unit))
                matrix[i, j] += RESIDUE * min(1, how.unit(good) / unit[j])
                sides[i] += RESIDUE * how.unit(good) * rng.choice([-1, 1])
        cost, lower, upper, integer = np.array([each[:4] for each in stage.columns], float).T
        own = unit[len(earlier) :]
        return matrix, {
            "cost": cost * how.factor / own,
            "lower": lower * own,
            "upper": np.where(np.isinf(upper), how.infinity * own.clip(1), upper * own),
            "integer": integer,
            "row_lower": sides[:, 0],
            "row_upper": sides[:, 1],
        }


def extensive_form(problem):
    """The vectors and the matrix of one minimisation with all scenarios."""
    first, scenarios = problem.first_stage, problem.scenarios
    sign = 1 if problem.sense == "min" else -1
    form = {
        name: np.concatenate([getattr(each, name) for each in (first, *scenarios)])
        for name in ("lower", "upper", "integer", "row_lower", "row_upper")
    }
    form["cost"] = sign * np.concatenate([first.cost, *(s.probability * s.cost for s in scenarios)])
    left = sparse.csr_array(np.vstack([first.matrix, *(s.technology for s in scenarios)]))
    right = sparse.block_diag([sparse.csr_array(s.recourse) for s in scenarios])
    right = sparse.vstack([sparse.csr_array((len(first.matrix), right.shape[1])), right])
    return form | {"matrix": sparse.csr_array(sparse.hstack([left, right]))}


def highs_with(form, **options):
    highs, matrix = highspy.Highs(), form["matrix"]
    highs.silent()
    for name, value in {"threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    vectors = (form[name] for name in ("cost", "lower", "upper", "row_lower", "row_upper"))
    entries = matrix.indptr, matrix.indices, matrix.data, form["integer"].astype(np.int32)
    highs.passModel(*matrix.shape[::-1], matrix.nnz, 2, 1, 0.0, *vectors, *entries)
    return highs


def _by_highs(form, seconds):
    highs = highs_with(form, mip_rel_gap=1e-7, mip_feasibility_tolerance=1e-9, time_limit=seconds)
    highs.run()
    status = highs.modelStatusToString(highs.getModelStatus()).lower()
    return status, np.array(highs.getSolution().col_value)


def _by_scip(form, seconds):
    mip, matrix = pyscipopt.Model(), form["matrix"]
    mip.hideOutput()
    mip.setParams({"limits/gap": 1e-7, "numerics/feastol": 1e-8, "limits/time": seconds})
    mip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.FAST)
    columns = zip(*(form[name] for name in ("integer", "lower", "upper", "cost")), strict=True)
    z = [
        mip.addVar("", "I" if k else "C", max(a, -1e20), min(b, 1e20), c) for k, a, b, c in columns
    ]
    for i, (low, high) in enumerate(zip(form["row_lower"], form["row_upper"], strict=True)):
        at = slice(matrix.indptr[i], matrix.indptr[i + 1])
        terms = zip(matrix.indices[at], matrix.data[at], strict=True)
        activity = pyscipopt.quicksum(a * z[j] for j, a in terms)
        mip.addCons(pyscipopt.ExprCons(activity, max(low, -1e20), min(high, 1e20)))
    try:
        mip.optimize()
    except Exception:
        return "failed", None
    status = mip.getStatus().replace("gaplimit", "optimal")
    return status, np.array([mip.getVal(each) for each in z]) if status == "optimal" else None


def _verdict(solver, form, seconds):
    status, point = solver(form, seconds)
    if status == "optimal":
        return status, float(form["cost"] @ point.clip(form["lower"], form["upper"]))
    if "infeasible" in status or "unb" in status:
        anything = solver(form | {"cost": 0 * form["cost"]}, seconds)[0]
        return {"optimal": "unbounded", "infeasible": "infeasible"}.get(anything), None
    return None, None


def truth(model, seconds=60.0):
    """The status and optimum of the model in plain numbers, or None if HiGHS and SCIP differ."""
    form = extensive_form(model.problem(Spelling()))
    status, cost = _verdict(_by_highs, form, seconds)
    if status is None:
        return None
    other_status, other_cost = _verdict(_by_scip, form, seconds)
    if status != other_status or not isclose(cost or 0, other_cost or 0, rel_tol=1e-6):
        return None
    return status, None if cost is None else cost + model.constant
