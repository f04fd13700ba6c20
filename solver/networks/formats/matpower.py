"""Read and check a MATPOWER case."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from solver.errors import InputError
from solver.networks.formats.case import Case
from solver.networks.formats.costs import Cost, read_cost
from solver.networks.formats.matlab.script import read_tables
from solver.networks.formats.structs import struct_tables
from solver.networks.formats.tables import LineError, NamedColumns, Table
from solver.networks.model.network import Link
from solver.support.arrays import Bools, Floats, Ints
from solver.support.memory import require_gb

_ISOLATED = 4
_NO_ANGLE_LIMIT = 360.0
_REQUIRED = ("baseMVA", "bus", "gen", "branch")
# Tables of MatACDC and PowerModels that join buses: to skip them would change the network.
_UNMODELLED = {"dcconv": "DC converters", "convdc": "DC converters", "switch": "switches"}
# Fields with which MATPOWER, PowerModels and pandapower add loads, constraints or costs.
_EXTENSIONS = {"A", "N", "if", "reserves", "softlims", "storage", "dclinecost", "load", "shunt"}
_EXTENSIONS |= {"bus3p", "buslink", "gen3p", "load3p", "line3p", "shunt3p", "xfmr3p"}
_EXTENSIONS |= {"branch_dc", "tcsc", "vsc"}

TABLES = (*_REQUIRED, "gencost", "version", "dcline", *_UNMODELLED)
"""The fields of a case that are read."""


def read_case(source: str | Mapping[str, Any], name: str, path: str | Path) -> Case:
    """Read the case in MATLAB text or in a struct's fields. An InputError names `path`."""
    if isinstance(source, str):
        rows = source.count("\n") + source.count(";")
        require_gb(
            2 * len(source) + 25 * rows, None, f"Reading {path}", f"{len(source):,} characters"
        )
    with _errors_in(path):
        tables, others = (
            read_tables(source, TABLES)
            if isinstance(source, str)
            else struct_tables(source, TABLES)
        )
        for required in _REQUIRED:
            if required not in tables:
                raise InputError(f"{path}: mpc.{required} is missing. Is this a MATPOWER case?")
        case = _case(tables, others, name, as_authors=False)
    return replace(case, read_as_authors=partial(_authors_case, tables, others, name, path))


def _authors_case(tables: dict[str, Table], others: set[str], name: str, path: str | Path) -> Case:
    with _errors_in(path):
        return _case(tables, others, name, as_authors=True)


@contextmanager
def _errors_in(path: str | Path) -> Iterator[None]:
    """Turn a LineError into an InputError that names the file and the line."""
    try:
        yield
    except LineError as error:
        place = f"{path}, line {error.line}" if error.line else path
        raise InputError(f"{place}: {error}") from None


def _case(tables: dict[str, Table], others: set[str], name: str, *, as_authors: bool) -> Case:
    _refuse_unmodelled(tables)
    bus, gen, branch = (NamedColumns(tables[table]) for table in ("bus", "gen", "branch"))
    if "version" in tables and np.array_equal(tables["version"].rows, [[1.0]]):
        # Version 1 has solved flows where version 2 has angle limits.
        branch.values = branch.values[:, :11]

    numbers, bus_on = _buses(bus)
    node_of_row = np.cumsum(bus_on) - 1
    at, start, end = (
        _bus_rows(table, heading, numbers)
        for table, heading in ((gen, "bus"), (branch, "fbus"), (branch, "tbus"))
    )
    status = branch.column("status")
    branch.refuse(~np.isin(status, (0, 1)), "has status {}, which must be 0 or 1", status)
    in_service = (status == 1) & bus_on[start] & bus_on[end]
    branch_on = in_service & (start != end)
    if not branch_on.any():
        raise LineError(tables["branch"].line, "no branch is in service.")
    gen_on = ((gen.column("status") > 0) | as_authors) & bus_on[at]

    rating = branch.column("rateA", may_be_infinite=True)
    branch.refuse(branch_on & (rating < 0), "has rateA = {}. Write 0 for no limit", rating)
    tap = branch.column("ratio")
    angle_min, angle_max = _angle_limits(branch, branch_on)
    low, high = _output_limits(gen, gen_on, highest_minimum=0 if as_authors else np.inf)
    costs = _costs(tables.get("gencost"), gen_on, low, high)

    counts = {
        "Isolated buses (type 4) are left out, with all that is on them": np.sum(~bus_on),
        "Branches from a bus to itself are left out": np.sum(in_service & ~branch_on),
        **Counter(remark for cost in costs for remark in cost.remarks),
        "With no gencost table, generators cost nothing": gen_on.sum() if not costs else 0,
    }
    if as_authors:
        counts |= {
            "Branches out of service, which the authors' code may close but cutsweep does not": (
                np.sum(status == 0)
            ),
            "Generators that keep a negative Pmin, where the authors' code appears to stop at 0": (
                np.sum(gen_on & (low < 0))
            ),
        }
    notices = [f"{text}: {number}." for text, number in counts.items() if number]
    if skipped := sorted(others & _EXTENSIONS):
        notices.append(f"Not modelled, and left out: {', '.join(skipped)}.")
    case = Case(
        name=name,
        base_mva=_base_mva(tables["baseMVA"]),
        bus_numbers=numbers[bus_on],
        demand=(bus.column("Pd") + bus.column("Gs"))[bus_on],
        branch_rows=np.flatnonzero(branch_on) + 1,
        tail=node_of_row[start[branch_on]],
        head=node_of_row[end[branch_on]],
        resistance=branch.column("r", may_be_infinite=True)[branch_on],
        reactance=branch.column("x", may_be_infinite=True)[branch_on],
        rating=np.where(rating == 0, np.inf, rating)[branch_on],
        outage_ratings={
            heading: branch.values[branch_on, branch.headings.index(heading)]
            for heading in ("rateB", "rateC")
        },
        tap=np.where(tap == 0, 1.0, tap)[branch_on],
        shift=branch.column("angle")[branch_on],
        angle_min=angle_min[branch_on],
        angle_max=angle_max[branch_on],
        generator_rows=np.flatnonzero(gen_on) + 1,
        generator_node=node_of_row[at[gen_on]],
        output_min=low[gen_on],
        output_max=high[gen_on],
        costs=costs or (Cost(),) * int(gen_on.sum()),
        n_generator_rows=len(gen),
        links=(),
        notices=tuple(notices),
    )
    if "dcline" not in tables:
        return case
    return _with_dc_lines(case, NamedColumns(tables["dcline"]), numbers, bus_on)


def _with_dc_lines(case: Case, dcline: NamedColumns, numbers: Ints, bus_on: Bools) -> Case:
    """Each line becomes a generator at its sending end and one at its receiving end."""
    on = dcline.column("status") > 0
    if not on.any():
        return case
    dcline.refuse(on & (dcline.values.shape[1] < 11), "is in service, and lacks Pmin and Pmax")
    ends = np.column_stack([_bus_rows(dcline, heading, numbers) for heading in ("fbus", "tbus")])
    on &= bus_on[ends].all(axis=1)
    limits = np.column_stack([dcline.column("Pmin"), dcline.column("Pmax")])
    gain, loss = 1 - dcline.column("loss1")[:, None], dcline.column("loss0")[:, None]
    dcline.refuse(on & (gain[:, 0] <= 0), "has a loss1 of 1 or more, so nothing would arrive")
    limits, gain, loss = limits[on], gain[on], loss[on]
    # In MATPOWER, a negative limit holds at the far end.
    sent = np.where(limits < 0, (limits + loss) / gain, limits)
    crossed = on.copy()
    crossed[on] = sent[:, 0] > sent[:, 1]
    dcline.refuse(crossed, "allows no transfer between Pmin and Pmax")
    received = gain * sent - loss
    rows = case.n_generator_rows + 1 + np.arange(2 * len(dcline)).reshape(-1, 2)
    return replace(
        case,
        generator_rows=np.append(case.generator_rows, rows[on]),
        generator_node=np.append(case.generator_node, (np.cumsum(bus_on) - 1)[ends[on]]),
        output_min=np.append(case.output_min, np.column_stack([-sent[:, 1], received[:, 0]])),
        output_max=np.append(case.output_max, np.column_stack([-sent[:, 0], received[:, 1]])),
        costs=case.costs + (Cost(),) * sent.size,
        n_generator_rows=int(rows.max()),
        links=tuple(
            Link(source, source + 1, float(factor), float(fixed))
            for source, factor, fixed in zip(count(len(case.costs), 2), gain.flat, loss.flat)
        ),
    )


def _refuse_unmodelled(tables: dict[str, Table]) -> None:
    for name, what in _UNMODELLED.items():
        if name in tables and len(tables[name].rows):
            raise LineError(tables[name].line, f"{name} lists {what}, which are not modelled.")
    if "dcline" in tables and tables["dcline"].rows.shape[1] == 2:
        raise LineError(
            tables["dcline"].line,
            "dcline has 2 columns, where MATPOWER has 17. pandapower writes such a table, with "
            "only the losses, because it does not export DC lines. If the case comes from there, "
            "replace the table by one with each line's buses and limits, in MATPOWER's columns.",
        )


def _base_mva(table: Table) -> float:
    if table.rows.size == 1 and 0 < table.rows.item() < np.inf:
        return float(table.rows.item())
    raise LineError(table.line, "baseMVA must be one positive number.")


def _buses(bus: NamedColumns) -> tuple[Ints, Bools]:
    """Each row's bus number, and whether the bus is in service."""
    numbers, kind = bus.column("bus_i"), bus.column("type")
    whole = (numbers % 1 == 0) & (numbers >= 0) & (numbers < 2**53)
    bus.refuse(~whole, "has the bus number {}, which must be a whole number from 0 up", numbers)
    repeated = np.ones(len(bus), dtype=bool)
    repeated[np.unique(numbers, return_index=True)[1]] = False
    bus.refuse(repeated, "repeats the bus number {}", numbers)
    bus.refuse(~np.isin(kind, (1, 2, 3, _ISOLATED)), "has type {}, which must be 1 to 4", kind)
    return numbers.astype(np.intp), kind != _ISOLATED


def _bus_rows(table: NamedColumns, heading: str, numbers: Ints) -> Ints:
    """The row of the bus table that each entry of a column names."""
    row_of = {number: row for row, number in enumerate(numbers.tolist())}
    named = table.column(heading)
    rows = np.array([row_of.get(number, -1) for number in named.tolist()], dtype=np.intp)
    table.refuse(rows < 0, "names the unknown bus {}, which is not in the bus table", named)
    return rows


def _angle_limits(branch: NamedColumns, on: Bools) -> tuple[Floats, Floats]:
    low = branch.column("angmin", may_be_infinite=True)
    high = branch.column("angmax", may_be_infinite=True)
    unset = (low == 0) & (high == 0)
    low = np.where(unset | (low <= -_NO_ANGLE_LIMIT), -np.inf, low)
    high = np.where(unset | (high >= _NO_ANGLE_LIMIT), np.inf, high)
    if branch.values.shape[1] == branch.headings.index("angmax"):
        high = np.full_like(high, np.inf)
    crossed = (low > high) | (low == np.inf) | (high == -np.inf)
    branch.refuse(on & crossed, "has angmin above its upper limit of {}°", high)
    return low, high


def _output_limits(gen: NamedColumns, on: Bools, highest_minimum: float) -> tuple[Floats, Floats]:
    low = gen.column("Pmin", may_be_infinite=True).clip(max=highest_minimum)
    high = gen.column("Pmax", may_be_infinite=True)
    empty = (low > high) | (low == np.inf) | (high == -np.inf)
    gen.refuse(on & empty, "allows no output between Pmin and its Pmax of {}", high)
    return low, high


def _costs(table: Table | None, on: Bools, low: Floats, high: Floats) -> tuple[Cost, ...]:
    """The costs of the generators in service. A second block of rows prices reactive power."""
    if table is None or not len(table.rows):
        return ()
    if len(table.rows) not in (len(on), 2 * len(on)):
        raise LineError(
            table.line,
            f"gencost has {len(table.rows)} rows for {len(on)} generators. It needs one for "
            "each, or two with reactive costs.",
        )
    return tuple(
        read_cost(table.rows[row].tolist(), int(table.row_lines[row]), low[row], high[row])
        for row in np.flatnonzero(on)
    )
