"""Gurobi, with lazy constraints from a callback."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from solver.answers.answer import Answer
from solver.backends.gurobi_licence import (
    licensed_environment,
    translated_errors,
)
from solver.backends.interface import LazyRows, Settings
from solver.backends.milp import Milp
from solver.backends.options import NEEDED, apply_options, set_by
from solver.errors import InputError, NumericalError
from solver.parameters import Parameters
from solver.result import Status
from solver.support import tolerances

_STATUS: dict[int, Status] = {
    GRB.OPTIMAL: "optimal",
    GRB.INFEASIBLE: "infeasible",
    GRB.INF_OR_UNBD: "unbounded",
    GRB.UNBOUNDED: "unbounded",
    GRB.TIME_LIMIT: "time_limit",
    GRB.MEM_LIMIT: "memory_limit",
    GRB.INTERRUPTED: "interrupted",
    **dict.fromkeys(
        (
            GRB.NODE_LIMIT,
            GRB.ITERATION_LIMIT,
            GRB.WORK_LIMIT,
            GRB.SOLUTION_LIMIT,
            GRB.USER_OBJ_LIMIT,
        ),
        "work_limit",
    ),
}
_REFUSED = {
    "MIPGap": set_by("gap"),
    "TimeLimit": set_by("time_limit"),
    "Seed": set_by("seed"),
    "Thread*": set_by("threads"),
    "*MemLimit": set_by("mem_gb"),
    **dict.fromkeys(("OutputFlag", "LogToConsole", "LogFile"), set_by("solver_log")),
    **dict.fromkeys(("LazyConstraints", "Cutoff", "UpdateMode", "OptimalityTarget"), NEEDED),
    **dict.fromkeys(("FeasibilityTol", "IntFeasTol", "OptimalityTol"), NEEDED),
}


class Gurobi:
    """The `Backend` for Gurobi."""

    def __init__(self, *, hand_back: bool = False) -> None:
        self.version = "gurobi " + ".".join(map(str, gp.gurobi.version()))
        self._env, is_remote = licensed_environment()
        if hand_back and is_remote:  # A Compute Server makes no node callbacks.
            self.close()
            raise InputError(
                "hand_back needs Gurobi on this machine, and this licence solves on a Compute "
                'Server. Set hand_back = false, or backend = "scip".'
            )

    @staticmethod
    def check(parameters: Parameters) -> None:
        if parameters.cut_storage == "pool":
            raise InputError(
                'cut_storage = "pool" needs backend = "scip": Gurobi cannot drop a lazy constraint.'
            )
        if parameters.solver_options:
            with gp.Env(empty=True) as unlicensed:
                unlicensed.setParam("OutputFlag", 0)
                _apply(parameters.solver_options, unlicensed)

    def close(self) -> None:
        self._env.close()

    def solve(self, model: Milp, settings: Settings, lazy: LazyRows | None) -> Answer:
        _apply(settings.options, self._env)
        with translated_errors(), gp.Model(env=self._env) as mip:
            variables = _build(mip, model)
            mip.Params.OutputFlag = settings.log
            mip.Params.MIPGap = settings.gap
            mip.Params.Seed = settings.seed
            mip.Params.Threads = settings.threads
            mip.Params.FeasibilityTol = tolerances.MIP_FEASIBILITY
            mip.Params.IntFeasTol = tolerances.INTEGRALITY
            mip.Params.SoftMemLimit = settings.memory_gb or GRB.INFINITY
            mip.Params.TimeLimit = settings.clock.remaining
            if lazy is None and not settings.progress.is_wanted:
                mip.optimize()
            elif stopped := _Callback(variables, lazy, settings).optimize(mip):
                return stopped
            if mip.Status not in _STATUS:
                raise NumericalError(f"Gurobi gave up with status {mip.Status}.")
            status, point = _STATUS[mip.Status], np.asarray(variables.X) if mip.SolCount else None
            bound = None if status in ("infeasible", "unbounded") else _finite(mip.ObjBound)
            return model.answer(status, point, bound, int(mip.NodeCount))


class _Callback:
    """Asks for lazy rows at each new solution, if the model has any, and reports progress."""

    def __init__(self, variables: gp.MVar, lazy: LazyRows | None, settings: Settings) -> None:
        self._variables = variables
        self._variable_array = np.fromiter(variables.tolist(), dtype=object)
        self._lazy = lazy
        self._clock, self._progress = settings.clock, settings.progress
        self._error: BaseException | None = None
        self._stopped: Answer | None = None

    def optimize(self, mip: gp.Model) -> Answer | None:
        """Solve. Return an answer if we stopped Gurobi, whose own is then not to be trusted."""
        if self._lazy is not None:
            mip.Params.LazyConstraints = 1
            if (start := self._lazy.proposal()) is not None:
                self._variables.setAttr("Start", start)
        if GRB.VERSION_MAJOR >= 13:
            mip.optimize(self, wheres=[GRB.Callback.MIPSOL, GRB.Callback.MIPNODE])
        else:
            mip.optimize(self)
        if self._error is not None:
            raise self._error
        return self._stopped

    def __call__(self, mip: gp.Model, where: int) -> None:
        # If an exception escaped, Gurobi would print it, accept the candidate and report OPTIMAL.
        try:
            if where == GRB.Callback.MIPSOL and self._error is None and self._stopped is None:
                self._on_solution(mip)
            elif where == GRB.Callback.MIPNODE:
                self._on_node(mip)
        except BaseException as error:
            self._error = error
            mip.terminate()

    def _on_solution(self, mip: gp.Model) -> None:
        bound = _finite(mip.cbGet(GRB.Callback.MIPSOL_OBJBND))
        if self._lazy is None:
            cost = mip.cbGet(GRB.Callback.MIPSOL_OBJ)
            self._progress.note_solution(cost, mip.cbGetSolution(self._variables))
            self._progress.note_bound(bound)
            return
        if not self._clock.remaining:
            # Gurobi may offer a hundred more candidates before it next looks at its own clock.
            nodes = int(mip.cbGet(GRB.Callback.MIPSOL_NODCNT))
            self._stopped = Answer("time_limit", bound=bound, nodes=nodes)
            mip.terminate()
            return
        with self._clock.charge("handover"):
            incumbent = _finite(mip.cbGet(GRB.Callback.MIPSOL_OBJBST))
            blocks = self._lazy.separate(mip.cbGetSolution(self._variables), incumbent, bound)
            for rows in blocks or ():
                for coefficients, rhs in zip(*rows, strict=True):
                    support = coefficients.nonzero()[0]
                    terms = coefficients[support].tolist(), self._variable_array[support].tolist()
                    mip.cbLazy(gp.LinExpr(*terms), GRB.LESS_EQUAL, float(rhs))

    def _on_node(self, mip: gp.Model) -> None:
        # Gurobi would drop a solution that is offered while a candidate is being cut off.
        if self._lazy is not None and (point := self._lazy.proposal()) is not None:
            mip.cbSetSolution(self._variables, point)
        if self._progress.is_due:
            self._progress.note_bound(_finite(mip.cbGet(GRB.Callback.MIPNODE_OBJBND)))


def _apply(options: Mapping[str, Any] | None, env: gp.Env) -> None:
    """Check the user's `solver_options`, and set them in `env`."""

    def put(name: str, value: Any) -> None:
        try:
            env.setParam(name, value)
        except gp.GurobiError as error:
            raise ValueError(error) from None

    kinds = {}
    for name in dir(GRB.Param) if options else ():
        with suppress(gp.GurobiError, TypeError):  # Some names are not those of parameters.
            kinds[name] = type(env.getParam(name))
    apply_options(options, "Gurobi", kinds, _REFUSED, put)


def _build(mip: gp.Model, model: Milp) -> gp.MVar:
    """Add the variables and rows of `model` to the empty `mip`, and return the variables."""
    kinds = np.array(model.kinds())
    z = mip.addMVar(len(kinds), lb=model.lower, ub=model.upper, obj=model.cost, vtype=kinds)
    equal = model.row_lower == model.row_upper
    for rows, sense, rhs in (
        (equal, GRB.EQUAL, model.row_upper),
        (~equal & np.isfinite(model.row_upper), GRB.LESS_EQUAL, model.row_upper),
        (~equal & np.isfinite(model.row_lower), GRB.GREATER_EQUAL, model.row_lower),
    ):
        if rows.any():
            mip.addMConstr(model.matrix[np.flatnonzero(rows)], z, sense, rhs[rows])
    if not model.n_discrete:
        mip.addVar(vtype=GRB.BINARY)  # An LP would never call the callback.
    mip.update()
    return z


def _finite(value: float) -> float | None:
    return value if abs(value) < GRB.INFINITY else None


BACKEND = Gurobi
