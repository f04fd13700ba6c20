"""The parts of a network. These classes are both the Python constructors and the JSON schema."""

import reprlib
import unicodedata
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from numbers import Integral
from typing import Annotated, Any

from pydantic import ConfigDict, Field, PlainValidator, TypeAdapter, ValidationError

from solver.errors import InputError, reworded, suggest

LARGEST = 1e15
"""The limit on the size of every number, so that the product of a few of them is still finite."""


def _as_name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Integral) or value == "":
        raise ValueError("it must be a name or a whole number")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in str(value)):
        raise ValueError("it must hold no control characters")
    return str(value)


Name = Annotated[str | int, PlainValidator(_as_name)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-LARGEST, le=LARGEST)]
Size = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=LARGEST)]
Capacity = Annotated[float, Field(strict=True, ge=1 / LARGEST)]


@dataclass(frozen=True)
class Node:
    """A node of a network, such as a bus or a junction. `build_network` checks its values.

    Args:
        name: A unique name, by which arcs and injections refer to the node.
        demand: The fixed amount that leaves the network here. A negative one is a fixed supply.
        shedding_cost: The price of each unit of demand that goes unserved. Without it, the whole
            demand must be served.

    Example:
        >>> Node("town", demand=1.5, shedding_cost=9000).demand
        1.5
    """

    name: Name
    _: KW_ONLY
    demand: Number = 0.0
    shedding_cost: Size | None = None


@dataclass(frozen=True)
class Arc:
    """An arc, such as a line or a pipe, that carries `conductance · (π_tail − π_head − shift)`.

    π is a node's potential: a voltage angle or a pressure. `build_network` checks the values.

    Args:
        tail: The node that a positive flow leaves.
        head: The node that a positive flow reaches.
        name: A unique name. The default is the arc's 1-based position.
        conductance: The flow per unit of potential difference. Only an ideal arc has none.
        ideal: Whether the arc has no resistance, like a bus coupler or an open valve.
        shift: The potential difference at which nothing flows, as in a phase shifter.
        lower: A hard lower limit on π_tail − π_head. The default is `−potential_limit`.
        upper: A hard upper limit on π_tail − π_head. The default is `potential_limit`.
        capacity: The flow above which the arc is overloaded. The default is no limit.
        overload_weight: A unit of overload costs this times the parameter `overload_cost`. The
            default is 1 / `capacity`.
        outage_capacity: Replaces `capacity` in scenarios in which an arc has failed.
        outage_weight: Replaces `overload_weight` in those scenarios.

    Example:
        >>> Arc("plant", "town", name="north", conductance=10, capacity=1).head
        'town'
    """

    tail: Name
    head: Name
    _: KW_ONLY
    name: Name | None = None
    conductance: Number | None = None
    ideal: bool = False
    shift: Number = 0.0
    lower: Number | None = None
    upper: Number | None = None
    capacity: Capacity | None = None
    overload_weight: Size | None = None
    outage_capacity: Capacity | None = None
    outage_weight: Size | None = None


@dataclass(frozen=True)
class Injection:
    """An adjustable supply, such as a generator, whose amount is set once for all scenarios.

    Args:
        node: The name of the node at which it enters the network.
        max: The largest amount.
        min: The smallest amount. With negative limits, the injection is an adjustable demand.
        cost: The cost of each unit. A solve multiplies it by the parameter `dispatch_weight`.
        name: A label for the reader of the file. Results give injections by their position.

    Example:
        >>> Injection("plant", max=2, cost=1000).min
        0.0
    """

    node: Name
    _: KW_ONLY
    max: Number
    min: Number = 0.0
    cost: Number = 0.0
    name: Name | None = None


@dataclass(frozen=True)
class Transfer:
    """A controlled flow, as on a DC line, whose amount is set once for all scenarios.

    Args:
        tail: The node that the amount leaves.
        head: The node that `gain · amount − loss` reaches.
        max: The largest amount.
        min: The smallest amount.
        gain: The share of the amount that arrives.
        loss: A fixed loss, whatever the amount.

    Example:
        >>> Transfer("coast", "town", max=5, gain=0.97).loss
        0.0
    """

    tail: Name
    head: Name
    _: KW_ONLY
    max: Number
    min: Number = 0.0
    gain: Size = 1.0
    loss: Number = 0.0


@dataclass(frozen=True)
class Outage:
    """A scenario, or contingency, in which some arcs fail together.

    Args:
        failed: The names of those arcs. An empty list stands for the intact network.
        weight: The factor on the cost of the scenario's overloads.
        name: What results call the scenario.

    Example:
        >>> Outage(["north", "south"], weight=0.1, name="storm").failed
        ['north', 'south']
    """

    failed: Sequence[Name]
    _: KW_ONLY
    weight: Size = 1.0
    name: Name | None = None


@dataclass(frozen=True)
class Parts:
    """A whole network, as a JSON file or `build_network` gives it."""

    __pydantic_config__ = ConfigDict(extra="forbid", revalidate_instances="always")

    nodes: Sequence[Node]
    arcs: Sequence[Arc]
    injections: Sequence[Injection] = ()
    potential_limit: Size | None = None
    switchable: Sequence[Name] | None = None
    scenarios: Sequence[Outage] | None = None
    transfers: Sequence[Transfer] = ()


_ADAPTER = TypeAdapter(Parts)
_BATCH = 10_000
_LISTS: dict[object, type] = {
    "nodes": Node,
    "arcs": Arc,
    "injections": Injection,
    "scenarios": Outage,
    "transfers": Transfer,
}


def checked_parts(values: dict[str, Any]) -> Parts:
    """`values` as Parts, with every name a string. An InputError names the first fault."""
    # pydantic lists every fault, which for millions of bad entries would fill the memory.
    for key, entries in values.items():
        if isinstance(entries, list) and len(entries) > _BATCH:
            for start in range(0, len(entries), _BATCH):
                _validate({"nodes": [], "arcs": [], key: entries[start : start + _BATCH]}, start)
    return _validate(values)


def _validate(values: dict[str, Any], offset: int = 0) -> Parts:
    """`offset` is the number of entries that come before those of the list in `values`."""
    try:
        return _ADAPTER.validate_python(values)
    except ValidationError as error:
        # A misspelt key is both unknown and missing, and the former tells the user more.
        fault = min(error.errors(), key=lambda fault: fault["type"] == "missing")

    location = list(fault["loc"] or ["the network"])
    if len(location) > 1 and isinstance(location[1], int):
        location[1] += offset
    *within, key = location
    if isinstance(key, int):
        within, key = [*within, key], "it"
    place = "".join(
        f" entry {step + 1}: " if isinstance(step, int) else str(step) for step in within
    )
    if fault["type"] == "missing":
        raise InputError(f"{place}{key!r} is missing.")
    if fault["type"] == "unexpected_keyword_argument":
        keys = [field.name for field in fields(_LISTS[within[0]] if within else Parts)]
        raise InputError(f"{place}unknown key {key!r}. {suggest(key, keys)}")
    reason = reworded(fault["msg"])
    if fault["type"] in ("is_instance_of", "sequence_str"):
        reason = "it must be a list"
    elif fault["type"] == "dataclass_type":
        reason = "it must be an object with named keys"
    raise InputError(f"{place}{key} cannot be {reprlib.repr(fault['input'])}: {reason}.")
