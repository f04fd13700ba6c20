"""A parameter that is a table of options."""

import json
import os
import re
from collections.abc import Mapping
from typing import Any

_LICENCE_SETTING = re.compile(
    r"(?i)wls.*|cs[a-z]+|cloud.*|licenseid|(token|compute)server|server.*|tsport|username|worker.*"
)


class OptionTable(dict[str, Any]):
    """Sorted by key, so that equal tables give equal run ids, and hashable like its owner."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(json.dumps(self))


def as_table(value: object) -> OptionTable | None:
    if value is None:
        return None
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise ValueError("it must be a table of names and values")
    for key in value:
        if not re.fullmatch(r"[^\s=]+", key):
            raise ValueError(f"the name {key!r} must be one word")
    try:
        plain = json.loads(
            json.dumps(dict(value), sort_keys=True, allow_nan=False, default=_number)
        )
    except (TypeError, ValueError):
        raise ValueError("its values must be finite numbers, text, truth values or lists") from None
    return OptionTable(plain) or None


def as_files(value: object) -> OptionTable | None:
    """A table from names to paths, which are stored as text."""
    if value is None:
        return None
    if not isinstance(value, Mapping):
        raise ValueError('it must be a table of names and paths, such as { model = "model.npz" }')
    for name, path in value.items():
        if not (path and isinstance(path, str | os.PathLike)):
            raise ValueError(f"{name} must be the path of one file")
    return as_table({name: os.fspath(path) for name, path in value.items()})


def as_solver_options(value: object) -> OptionTable | None:
    """Whole numbers get one spelling. The back end knows each option's type."""
    table = as_table(value)
    for name, setting in (table or {}).items():
        if _LICENCE_SETTING.fullmatch(name):
            raise ValueError(
                f"{name} is a licence setting, and options are stored with every result. Put it "
                "in gurobi.lic or gurobi.env"
            )
        if not isinstance(setting, str | int | float):
            raise ValueError(f"{name} must be one number, truth value or text")
    whole = {k: int(v) for k, v in (table or {}).items() if isinstance(v, float) and v.is_integer()}
    return table and OptionTable(table | whole)


def _number(value: Any) -> Any:
    """For NumPy's numbers and arrays."""
    if not hasattr(value, "tolist"):
        raise TypeError
    return value.tolist()
