"""The list of problem families, and which of them an instance belongs to."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from solver.errors import InputError
from solver.family import Family, Instance, InstanceSource, Model
from solver.networks.family import NETWORKS
from solver.networks.formats import pglib
from solver.parameters import USES, Parameters
from solver.stochastic.existing.family import EXISTING_MODELS
from solver.stochastic.existing.instance import ModelInstance
from solver.stochastic.family import TWO_STAGE

FAMILIES = (EXISTING_MODELS, TWO_STAGE, NETWORKS)
"""The first that reads a source loads it. Networks come last, and refuse unknown files."""

_BY_NAME = {family.name: family for family in FAMILIES}

USER_PROBLEM_FAMILY = TWO_STAGE.name
"""The family of what a sweep's `problem` function returns."""


def load_instance(spec: InstanceSource) -> Instance:
    """Read and check an instance, so that several solves can share it.

    Args:
        spec: A MATPOWER `.m` or `.mat` file, a `.json` network, the `.cor` or `.smps` file of an
            SMPS problem, an `.mps` or `.lp` model, a name such as `"pglib:case118_ieee"`, or a
            `ppc` dict of PYPOWER or pandapower.

    Returns:
        The instance, which `solve` takes in place of `spec`. Its `summary` gives its size.

    Raises:
        InputError: The file is missing, malformed or too large. The message names the place.

    Example:
        >>> load_instance("pglib:case5_pjm").summary
        '5 nodes, 6 arcs'
    """
    return next(family for family in FAMILIES if family.reads(spec)).load(spec)


def model_of(instance: object, parameters: Parameters) -> Model:
    """The model of anything that `solve` takes as an instance, under these parameters."""
    if isinstance(instance, str | Path | Mapping):
        instance = load_instance(instance)
    family = _family_of(instance)
    if parameters.method not in family.methods:
        owner = next(each for each in FAMILIES if parameters.method in each.methods)
        raise InputError(
            f'{getattr(instance, "name", "")}: method = "{parameters.method}" is for '
            f"{owner.plural}. Choose from: {', '.join(family.methods)}."
        )
    model = family.model(instance, parameters)
    for name in parameters.model_dump(exclude_defaults=True):
        if (other := USES[name].family) not in ("", family.name):
            raise InputError(f"{model.name}: {name} is for {_BY_NAME[other].plural}. Leave it out.")
    if parameters.first_stage and not isinstance(instance, ModelInstance):
        raise InputError(
            f"{model.name}: first_stage is for an .mps or .lp instance, and this problem has its "
            "stages already. Leave it out."
        )
    return model


def reference_parameters(family: str) -> Mapping[str, Any]:
    """The parameters of a sweep's reference run, for an instance of the named family."""
    return _BY_NAME[family].reference_parameters


def is_solvers_format(path: Path) -> bool:
    """Whether this is an MPS or LP file, of which other solvers read more than cutsweep does."""
    return EXISTING_MODELS.reads(path)


def is_library_name(text: str) -> bool:
    """Whether `text` names an instance that is installed with cutsweep, and not a file."""
    return text.lower().startswith(pglib.PREFIX)


def library_hint(word: str) -> str:
    """The advice for a user who may have meant an installed instance by `word`."""
    return f'For a PGLib grid, write "{pglib.PREFIX}{word}".'


def _family_of(instance: object) -> Family:
    for family in FAMILIES:
        if isinstance(instance, family.types):
            return family
    raise InputError(
        "An instance is a file, a name, a dict, a Network or a TwoStageProblem, not "
        f"{type(instance).__name__}. For a gurobipy model, call from_model first."
    )
