"""The axes of a sweep: for each parameter in a `parameters` table, the values that it takes."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from harness.sweep.data_files import with_hashes
from harness.sweep.tables import check_keys
from solver.errors import InputError
from solver.parameters import TABLES, Parameters

MAX_RUNS = 1_000_000
"""The largest sweep, counted as instances × strategies × axes, before equal runs are merged."""

Axes = Mapping[str, tuple[Any, ...]]

_RANGE = re.compile(r"\s*([0-9]{1,12})\s*\.\.\s*([0-9]{1,12})\s*")


def read_axes(table: Mapping[str, Any], base: Path) -> dict[str, tuple[Any, ...]]:
    """Turn each value or list of a `parameters` table into a tuple. `check_values` checks them.

    The `filter_files`, whose paths are relative to `base`, are hashed.
    """
    check_keys(Parameters, table)
    axes = {name: _axis(name, value) for name, value in table.items()}
    for name in axes.keys() & TABLES:
        axes[name] = tuple(each for options in axes[name] for each in _option_tables(name, options))
    if "filter_files" in axes:
        given = ({"filter_files": files} for files in axes["filter_files"])
        axes["filter_files"] = tuple(with_hashes(each, base)["filter_files"] for each in given)
    if "seed" in axes:
        axes["seed"] = _seeds(axes["seed"])
    return axes


def check_values(axes: Axes) -> None:
    """Raise an InputError for the first value that its parameter does not accept."""
    for name, axis in axes.items():
        for value in axis:
            Parameters.parse({name: value})


def combinations(axes: Axes) -> Iterator[dict[str, Any]]:
    return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))


def ranges_as_text(tables: Iterable[Mapping[str, Any] | None]) -> Iterator[str]:
    """Warn of each value in these `filter_options` tables that looks like a range of seeds."""
    for name, value in (item for table in tables for item in (table or {}).items()):
        if isinstance(value, str) and _RANGE.fullmatch(value):
            yield (
                f'Caution: filter_options.{name} = "{value}" reaches the filter as text. Only seed '
                "takes a range. To try several numbers, write them as a list."
            )


def _axis(name: str, value: Any) -> tuple[Any, ...]:
    if value == []:
        raise InputError(f"{name} = [] leaves no runs. Give it a value, or remove the line.")
    return tuple(value) if isinstance(value, list) else (value,)


def _option_tables(name: str, options: Any) -> list[Any]:
    """Expand the lists in a table such as `solver_options`, into one table per combination."""
    if not isinstance(options, dict):
        return [options]
    axes = {key: _axis(f"{name}.{key}", value) for key, value in options.items()}
    if math.prod(map(len, axes.values())) > MAX_RUNS:
        raise InputError(f"{name} has over {MAX_RUNS:,} combinations. Split the sweep.")
    return list(combinations(axes))


def _seeds(axis: tuple[Any, ...]) -> tuple[Any, ...]:
    """Replace each range of seeds, such as "0..9", by its numbers."""
    seeds: list[Any] = []
    for value in axis:
        if not isinstance(value, str):
            seeds.append(value)
            continue
        ends = _RANGE.fullmatch(value)
        span = range(int(ends[1]), int(ends[2]) + 1) if ends else range(0)
        if not span:
            raise InputError(
                f'seed = {value!r} is not valid: write a number, or a rising range such as "0..9".'
            )
        if len(seeds) + len(span) > MAX_RUNS:
            raise InputError(f"seed has over {MAX_RUNS:,} values. Split the sweep.")
        seeds += span
    return tuple(seeds)
