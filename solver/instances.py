"""The list of problem families, which of them an instance belongs to, and what a run reads."""

import json
from collections.abc import Mapping
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

from solver.errors import InputError
from solver.family import Family, InstanceSource, LoadedInstance, Model
from solver.filters.strategy import FILTER_PARAMETERS, FILTER_READS, Strategy
from solver.networks.family import NETWORKS
from solver.networks.formats import pglib
from solver.parameters import USES, Parameters, use
from solver.stochastic.existing.family import EXISTING_MODELS
from solver.stochastic.existing.instance import ModelInstance
from solver.stochastic.family import TWO_STAGE

FAMILIES = (EXISTING_MODELS, TWO_STAGE, NETWORKS)
"""The first that reads a source loads it. Networks come last, and refuse unknown files."""

_BY_NAME = {family.name: family for family in FAMILIES}

USER_PROBLEM_FAMILY = TWO_STAGE.name
"""The family of what a sweep's `problem` function returns."""


def load_instance(spec: InstanceSource) -> LoadedInstance:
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


def model_of(instance: object, parameters: Parameters, strategy: Strategy | None = None) -> Model:
    """The model of anything that `solve` takes as an instance, under the parameters that it reads.

    Its notices name the parameters that were set and are ignored.
    """
    if isinstance(instance, str | Path | Mapping):
        instance = load_instance(instance)
    family, strategy = _family_of(instance), strategy or Strategy("default")
    if parameters.method not in family.methods:
        owner = next(each for each in FAMILIES if parameters.method in each.methods)
        raise InputError(
            f'{getattr(instance, "name", "")}: method = "{parameters.method}" is for '
            f"{owner.plural}. Choose from: {', '.join(family.methods)}."
        )
    given = {k: v for k, v in parameters.model_dump(exclude_unset=True).items() if v is not None}
    unread = ignored(parameters, strategy, family.name)
    model = family.model(instance, Parameters.parse({k: given[k] for k in given.keys() - unread}))
    # A value that would count for an instance of another family suggests the wrong instance.
    for name, value in strategy.relevant(parameters).items():
        if name in unread and value != Parameters.model_fields[name].default:
            raise InputError(f"{model.name}: {name} is for {_owners(name)}. Leave it out.")
    unread = without_effect(instance, parameters) | unread
    notices = (f"{name} is ignored, because {unread[name]}." for name in given if name in unread)
    model.notices = (*model.notices, *notices)
    if parameters.first_stage and not isinstance(instance, ModelInstance):
        raise InputError(
            f"{model.name}: first_stage is for an .mps or .lp instance, and this problem has its "
            "stages already. Leave it out."
        )
    return model


def ignored(parameters: Parameters, strategy: Strategy, family: str = "") -> dict[str, str]:
    """The parameters that a run does not read, each with the reason. It reads all others.

    With no `family`, a parameter counts as read if the run reads it on an instance of any family.
    For a `family` that is none of ours, only the parameters that all families share count.
    """
    method = parameters.method

    def reason(name: str, role: use.Use) -> str | None:
        families = readers(name)
        methods = families.get(family) or chain(*families.values())
        if role.is_optional and method not in methods:
            return f'method = "{method}" does not read it'
        if family and family not in families and families.keys() != _BY_NAME.keys():
            return f"it is for {_owners(name)}"
        if name in FILTER_PARAMETERS:
            if not strategy.is_built_in:
                return None
            if name not in FILTER_READS[strategy.filter_name]:
                return f"the strategy {strategy.name} does not read it"
        if role.when:
            other, *values = role.when
            value = getattr(parameters, other)
            if not (value in values if values else value):
                return f"it needs {other}" + " or".join(f" = {json.dumps(each)}" for each in values)
        return None

    return {name: why for name, role in USES.items() if (why := reason(name, role))}


def without_effect(instance: object, parameters: Parameters) -> dict[str, str]:
    """Like `ignored`, for parameters that stay in the run's id, as they did in earlier releases."""
    owners = (each for each in FAMILIES if isinstance(instance, each.types))
    return next((each.without_effect(instance, parameters) for each in owners), {})


@cache
def readers(name: str) -> dict[str, list[str]]:
    """The families that may read a parameter, each with those of its methods that may."""
    found: dict[str, list[str]] = {}
    for family in _BY_NAME.values():
        for key, method in family.methods.items():
            is_named = name in method.reads or (method.uses_filter and name in FILTER_PARAMETERS)
            if is_named if USES[name].is_optional else USES[name].family in ("", family.name):
                found.setdefault(family.name, []).append(key)
    return found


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


def _owners(parameter: str) -> str:
    return " and ".join(_BY_NAME[family].plural for family in readers(parameter))


def _family_of(instance: object) -> Family:
    for family in FAMILIES:
        if isinstance(instance, family.types):
            return family
    raise InputError(
        "An instance is a file, a name, a dict, a Network or a TwoStageProblem, not "
        f"{type(instance).__name__}. For a gurobipy model, call from_model first."
    )
