"""The two ways in for an existing model: `from_model`, and an MPS or LP file as an instance."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from solver.errors import InputError
from solver.parameters import Parameters
from solver.stochastic.existing.blocks import SplitProblem, split
from solver.stochastic.existing.first_stage import first_stage_mask
from solver.stochastic.existing.gurobi_model import read_gurobi
from solver.stochastic.existing.instance import (
    ModelInstance,
    is_model_file,
    load_model_file,
    read_model_file,
)
from solver.stochastic.family import TWO_STAGE, TwoStageModel

if TYPE_CHECKING:
    import gurobipy as gp


def from_model(model: "gp.Model | str | PathLike[str]", first_stage: Any = None) -> SplitProblem:
    """Split a linear or mixed-integer model into its first stage and the blocks that remain.

    Args:
        model: A gurobipy model, or the path of an `.mps` or `.lp` file, which may end in `.gz`.
            A file needs no licence. A model's pending changes are applied with `update()`, and
            nothing else in it changes.
        first_stage: Variables, MVars, tupledicts or name patterns such as `"open*,build*"`, or a
            list of those. The default is the integer variables.

    Returns:
        A `TwoStageProblem` with the same optimum, and a scenario for each independent block. Its
        `first_stage.names` name the entries of a result's `solution`. It also has `n_blocks`, and
        `notices` that say what was found. With fewer than two blocks, a warning says why.

    Raises:
        InputError: The model is not linear, the file is malformed, or a pattern matches nothing.

    Example:
        >>> import gurobipy as gp
        >>> from solver import solve
        >>> model = gp.Model(env=gp.Env(params={"OutputFlag": 0}))
        >>> buy = model.addVar(obj=1, name="buy")
        >>> sell = model.addVars(2, ub=[2, 6], obj=-1.5, name="sell")
        >>> rows = model.addConstrs(sell[day] <= buy for day in sell)
        >>> problem = from_model(model, first_stage=buy)
        >>> problem.n_blocks, round(solve(problem, threads=1).objective, 6)
        (2, -6.0)
    """
    variables: list[Any] = []
    if isinstance(model, str | PathLike):
        if not is_model_file(Path(model)):
            raise InputError(f"{model}: from_model reads only .mps, .lp, .mps.gz and .lp.gz files.")
        whole = read_model_file(Path(model))
    elif hasattr(model, "getGenConstrs"):
        whole, variables = read_gurobi(model), model.getVars()
    else:
        raise InputError(
            "from_model takes a gurobipy model or the path of an MPS or LP file, not "
            f"{type(model).__name__}. Write a model of Pyomo, PuLP or the like to such a file."
        )
    problem = split(whole, first_stage_mask(whole, first_stage, variables))
    if problem.n_blocks < 2:
        warnings.warn(f"{problem.name}: {problem.notices[-1]}", stacklevel=2)
    return problem


def _model(instance: ModelInstance | SplitProblem, parameters: Parameters) -> TwoStageModel:
    if parameters.scenarios.startswith("sample:"):
        raise InputError(
            f"{instance.name}: its blocks are all parts of one model, so they cannot be sampled. "
            "Leave scenarios out."
        )
    if isinstance(instance, ModelInstance):
        instance = instance.problem(parameters.first_stage)
    return TwoStageModel(instance, parameters, instance.notices)


EXISTING_MODELS = replace(
    TWO_STAGE,
    types=(ModelInstance, SplitProblem),
    reads=lambda source: not isinstance(source, Mapping) and is_model_file(Path(source)),
    load=lambda path: load_model_file(Path(path)),
    model=_model,
)
"""Once they are split these are two-stage problems, so they share that family's name."""
