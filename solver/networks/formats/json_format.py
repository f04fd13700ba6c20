"""Read and write the JSON network format."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from solver.errors import InputError
from solver.networks.formats.build import assemble
from solver.networks.formats.parts import LARGEST, checked_parts
from solver.networks.model.network import Network
from solver.support.memory import require_gb

FORMAT = "cutsweep-network"
VERSION = 1


def read_network(text: str, name: str, path: str | Path) -> Network:
    """The network in `text`. An InputError names the file `path`, the entry and the cause."""
    require_gb(4 * len(text), None, f"Reading {path}", f"{len(text):,} characters")
    try:
        return assemble(checked_parts(_body(_parse(text))), name)
    except json.JSONDecodeError as error:
        is_common_slip = text[error.pos : error.pos + 1] in ("/", "#", "]", "}")
        hint = " JSON has no comments, and no comma after a last entry." if is_common_slip else ""
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}.{hint}"
        ) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(text: str) -> object:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats, parse_int=_whole_number)
    except RecursionError:
        raise InputError("its brackets nest too deeply for a network.") from None


def _whole_number(digits: str) -> int | float:
    """Python refuses to read a very long int. As a float, it fails the range check instead."""
    return int(digits) if len(digits) < 20 else float(digits)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entry: dict[str, Any] = {}
    for key, value in pairs:
        if key in entry:
            raise InputError(f"the key {key!r} appears twice in one object.")
        entry[key] = value
    return entry


def _body(document: object) -> dict[str, Any]:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f'not a network file. It must be an object with "format": "{FORMAT}".')
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise InputError(f"its format version {version} is newer than {VERSION}. Upgrade cutsweep.")
    if version != VERSION:
        raise InputError(f'it needs "version": {VERSION}.')
    header = ("format", "version", "description")
    return {key: value for key, value in document.items() if key not in header}


def write_network(network: Network, path: str | Path) -> None:
    """Write a network as a JSON file that states the same problem.

    Args:
        network: Any network, such as one from `build_network` or from a MATPOWER case.
        path: The file to write. An existing one is replaced.

    Raises:
        InputError: The file cannot be written, or the network was built by the authors' rules.

    Example:
        >>> network = load_instance("pglib:case5_pjm").network()  # doctest: +SKIP
        >>> write_network(network, "case5.json")  # doctest: +SKIP
    """
    if network.powered is not None:
        raise InputError(
            f"A JSON file cannot state the rule against islands, which {network.name} has. Write "
            'the standard network, and solve that file with grid_model = "authors".'
        )
    names = network.node_names
    linked = {end for link in network.links for end in (link.source, link.target)}
    lists: dict[str, list[Any]] = {
        "nodes": [
            {"name": name, "demand": demand}
            for name, demand in zip(names, network.demand.tolist(), strict=True)
        ],
        "arcs": [_arc(network, arc) for arc in range(network.n_arcs)],
        "injections": [
            {
                "node": names[node],
                "min": float(network.injection_min[i]),
                "max": float(network.injection_max[i]),
                "cost": float(network.injection_cost[i]),
            }
            for i, node in enumerate(network.injection_node)
            if i not in linked
        ],
        "switchable": [
            network.arc_name(arc) for arc in np.flatnonzero(network.switchable).tolist()
        ],
    }
    if network.links:
        lists["transfers"] = [
            {
                "tail": names[network.injection_node[link.source]],
                "head": names[network.injection_node[link.target]],
                "min": float(-network.injection_max[link.source]),
                "max": float(-network.injection_min[link.source]),
                "gain": link.gain,
                "loss": link.loss,
            }
            for link in network.links
        ]
    if network.scenarios is not None:
        lists["scenarios"] = [
            {
                "name": scenario.name or None,
                "failed": [network.arc_name(arc) for arc in scenario.failed],
                "weight": float(scenario.weight),
            }
            for scenario in network.scenarios
        ]
    # One entry a line keeps the file readable and its diffs small.
    blocks = [f'"format": "{FORMAT}"', f'"version": {VERSION}']
    for key, entries in lists.items():
        lines = ",".join(f"\n    {json.dumps(entry, ensure_ascii=False)}" for entry in entries)
        blocks.append(f'"{key}": [{lines}\n  ]')
    try:
        Path(path).write_text("{\n  " + ",\n  ".join(blocks) + "\n}\n", encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None


def _arc(network: Network, arc: int) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "name": network.arc_name(arc),
        "tail": network.node_names[network.tail[arc]],
        "head": network.node_names[network.head[arc]],
    }
    keys = ["shift"] if network.shift[arc] else []
    if np.isinf(network.conductance[arc]):
        entry["ideal"] = True
    else:
        keys += ["conductance", "lower", "upper"]
    if np.isfinite(network.capacity[arc]):
        keys += ["capacity", "overload_weight"]
    if network.outage_capacity is not None:
        keys += ["outage_capacity", "outage_weight"]
    numbers = {key: float(getattr(network, key)[arc]) for key in keys}
    if numbers.get("outage_capacity") == np.inf and "capacity" in numbers:
        numbers["outage_capacity"] = LARGEST  # JSON has no infinity, and the weight is zero.
    return entry | {key: value for key, value in numbers.items() if np.isfinite(value)}
