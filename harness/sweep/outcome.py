"""The result that an external solver reports, read from its JSON file or from its output."""

import contextlib
import json
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from solver.errors import InputError, reworded
from solver.support.text import read_text
from solver.support.tolerances import HUGE

METRIC_PREFIX = "metric_"
"""Starts the name of a solver's own metric, in its `patterns` and in the columns of the results."""

_MAX_RESULT_MB = 100
_BLANKS = ("", "-", "na", "n/a", "none", "null")


def _blank(value: Any) -> Any:
    return None if isinstance(value, str) and value.strip().lower() in _BLANKS else value


def _finite(value: float | None) -> float | None:
    return value if value is not None and abs(value) < HUGE else None


def _sense(value: Any) -> Any:
    return value.strip().lower()[:3] if isinstance(value, str) else value


_Count = Annotated[int, Field(ge=0, lt=2**63)]
_Number = Annotated[float | None, BeforeValidator(_blank), AfterValidator(_finite)]
_OptionalCount = Annotated[_Count | None, BeforeValidator(_blank)]
_Seconds = Annotated[Annotated[float, Field(ge=0)] | None, BeforeValidator(_blank)]


class StatedResult(BaseModel):
    """The record columns that an external solver may fill. Those that it leaves out are null."""

    model_config = ConfigDict(coerce_numbers_to_str=True, str_strip_whitespace=True)

    status: str | None = None
    objective: _Number = None
    bound: _Number = None
    final_gap: _Number = None
    sense: Annotated[Literal["min", "max"] | None, BeforeValidator(_sense)] = None
    solution: tuple[float, ...] = ()
    opened: tuple[_Count, ...] = ()
    dispatch: tuple[float, ...] = ()
    iterations: _OptionalCount = None
    cuts_generated: _OptionalCount = None
    cuts_added: _OptionalCount = None
    nodes: _OptionalCount = None
    master_time_s: _Seconds = None
    subproblem_time_s: _Seconds = None
    filter_time_s: _Seconds = None
    handover_time_s: _Seconds = None
    solver_version: str = ""
    message: str = ""

    @classmethod
    def of(cls, stated: Mapping[str, Any]) -> "StatedResult":
        """Validate what the solver stated, or raise an InputError that names the bad value."""
        try:
            return cls(**{name: value for name, value in stated.items() if value is not None})
        except ValidationError as error:
            first = error.errors()[0]
            what = f"{first['loc'][0]} = {first['input']!r:.80}"
            raise InputError(f"{what} is not valid: {reworded(first['msg'])}.") from None


def own_metrics(stated: Mapping[str, Any]) -> dict[str, Any]:
    """Pick the values that fill no record column. One that is or spells a number becomes one."""
    return {
        name.removeprefix(METRIC_PREFIX): _as_metric(value)
        for name, value in stated.items()
        if name not in StatedResult.model_fields
    }


def _as_metric(value: Any) -> Any:
    if isinstance(value, str | int | float):
        with contextlib.suppress(ValueError):
            if not math.isfinite(number := float(str(value))):
                return None
            return number if isinstance(value, str) else value
    return value


def read_result(path: Path) -> dict[str, Any]:
    """Read the JSON object that a solver wrote to its `{result}` file."""
    if path.stat().st_size > _MAX_RESULT_MB * 2**20:
        raise InputError(f"its result is larger than {_MAX_RESULT_MB} MB.")
    try:
        stated = json.loads(read_text(path).replace("\u00a0", " "))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"its result is not JSON: {error}.") from None
    if not isinstance(stated, dict):
        raise InputError('its result must be one JSON object, such as {"status": "optimal"}.')
    return {name.strip().lower(): value for name, value in stated.items()}


def read_output(lines: Iterable[str], patterns: Mapping[str, str]) -> dict[str, str]:
    """Search a solver's output with one regular expression per record column.

    The last line that matches gives the value: the pattern's group, or else the whole match.
    """
    compiled = {name: re.compile(pattern) for name, pattern in patterns.items()}
    found = {}
    for line in lines if compiled else ():
        for name, pattern in compiled.items():
            if match := pattern.search(line):
                found[name] = match[pattern.groups]
    return found
