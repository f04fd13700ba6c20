"""Read a gurobipy model. This solves nothing, so a licence's limit on size does not apply."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from solver.errors import InputError
from solver.stochastic.existing.model import WholeModel
from solver.stochastic.smps.sections import ONLY_LINEAR

if TYPE_CHECKING:
    import gurobipy as gp


def read_gurobi(model: "gp.Model") -> WholeModel:
    """Copy the model's data, or raise an InputError if it is not linear."""
    model.update()  # Neither queries nor `copy` see the changes that are still pending.
    name, variables, rows = model.ModelName or "model", model.getVars(), model.getConstrs()

    def of_variables(attribute: str) -> np.ndarray:
        return np.array(model.getAttr(attribute, variables) if variables else [])

    def of_rows(attribute: str) -> np.ndarray:
        return np.array(model.getAttr(attribute, rows) if rows else [])

    if unsupported := _unsupported(model):
        raise InputError(f"{name}: the model has {'; '.join(unsupported)}. {ONLY_LINEAR}")
    kinds, senses, sides = of_variables("VType"), of_rows("Sense"), of_rows("RHS")
    lower, upper, is_binary = of_variables("LB"), of_variables("UB"), np.isin(kinds, "B")
    return WholeModel(
        name=name,
        maximises=model.ModelSense < 0,
        constant=model.ObjCon,
        cost=of_variables("Obj"),
        lower=np.where(is_binary, lower.clip(min=0), lower),
        upper=np.where(is_binary, upper.clip(max=1), upper),
        integer=np.isin(kinds, ("B", "I")),
        matrix=model.getA() if rows and variables else sparse.csr_array((len(rows), len(kinds))),
        row_lower=np.where(np.isin(senses, "<"), -np.inf, sides),
        row_upper=np.where(np.isin(senses, ">"), np.inf, sides),
        variable_names=of_variables("VarName").tolist(),
        row_names=of_rows("ConstrName").tolist(),
    ).checked(name)


def _unsupported(model: "gp.Model") -> list[str]:
    """Each kind of thing in the model that is not linear, with the name of one if it has a name."""
    from gurobipy import GRB

    general = model.getGenConstrs()
    is_indicator = [each.GenConstrType == GRB.GENCONSTR_INDICATOR for each in general]
    pairs = list(zip(general, is_indicator, strict=True))
    named = {
        "quadratic constraints": [each.QCName for each in model.getQConstrs()],
        "indicator constraints": [each.GenConstrName for each, is_one in pairs if is_one],
        "general constraints": [each.GenConstrName for each, is_one in pairs if not is_one],
        "semi-continuous variables": [v.VarName for v in model.getVars() if v.VType in "SN"],
    }
    unnamed = {
        "a quadratic objective": model.NumQNZs,
        "a piecewise-linear objective": model.NumPWLObjVars,
        "special ordered sets (SOS)": model.NumSOS,
        "several objectives (setObjectiveN)": model.IsMultiObj,
        "several variants (NumScenarios)": model.NumScenarios,
    }
    found = [
        f"{kind}, such as {names[0]!r}" if names[0] else kind
        for kind, names in named.items()
        if names
    ]
    return found + [kind for kind, count in unnamed.items() if count]
