"""The contingency list (N-1 or a sample of N-2) that the `scenarios` parameter names."""

from hashlib import sha256
from itertools import combinations, count

import numpy as np

from solver.errors import InputError
from solver.networks.model.authors import never_fail
from solver.networks.model.cycles import cycle_labels
from solver.networks.model.graph import bridges
from solver.networks.model.network import Contingency, Network


def count_scenarios(network: Network, setting: str) -> int:
    """The length of `list_scenarios`, found quickly even where the list is too long to build."""
    if setting == "none":
        return 1
    _refuse_sample(network, setting)
    pairs = int(setting.partition(":")[2] or 0)
    if network.scenarios:
        return len(network.scenarios) + pairs
    return 1 + int((~bridges(network.n_nodes, network.tail, network.head)).sum()) + pairs


def list_scenarios(network: Network, setting: str) -> tuple[Contingency, ...]:
    """The scenarios of `network`. The first is always the intact network."""
    _refuse_sample(network, setting)
    own = network.scenarios
    if setting == "none":
        return own[:1] if own else (Contingency(()),)
    labels = cycle_labels(network)[:-1]
    meshed = np.flatnonzero(labels.any(axis=1)).tolist()
    listed = own or (Contingency(()), *(Contingency((arc,)) for arc in meshed))
    if setting == "n-1":
        return listed
    if network.powered is not None:  # Under the authors' rules, some parallel arcs never fail.
        meshed = np.flatnonzero(~never_fail(network)).tolist()
    # Two arcs split the network exactly when they lie on the same cycles.
    cycles = {arc: labels[arc].tobytes() for arc in meshed}
    taken = {tuple(sorted(scenario.failed)) for scenario in listed}
    pairs = _sample_pairs(network.name, cycles, taken, int(setting.removeprefix("n-2:")))
    return (*listed, *map(Contingency, pairs))


def _refuse_sample(network: Network, setting: str) -> None:
    if setting.startswith("sample:"):
        raise InputError(
            f'{network.name}: scenarios = "{setting}" is for two-stage problems. Use "n-2:COUNT".'
        )


def _sample_pairs(
    name: str, cycles: dict[int, bytes], taken: set[tuple[int, ...]], wanted: int
) -> list[tuple[int, int]]:
    """`wanted` new pairs of arcs whose joint failure splits nothing.

    The sample is part of the problem. So it comes from a hash, which depends neither on `seed`
    nor on a library's version, and a larger sample contains each smaller one.
    """
    arcs = list(cycles)

    def usable(pair: tuple[int, int]) -> bool:
        return cycles[pair[0]] != cycles[pair[1]] and pair not in taken

    candidates = filter(usable, combinations(arcs, 2))
    available = sum(1 for _ in zip(range(wanted), candidates, strict=False))
    if available < wanted:
        raise InputError(
            f'{name}: scenarios = "n-2:{wanted}" asks for too many. Only {available} further '
            "pairs of arcs can fail without splitting the network."
        )
    chosen: set[tuple[int, int]] = set()
    draws = count()
    while len(chosen) < wanted:
        number = int.from_bytes(sha256(str(next(draws)).encode()).digest())
        first, second = divmod(number % len(arcs) ** 2, len(arcs))
        if first < second and usable(pair := (arcs[first], arcs[second])):
            chosen.add(pair)
    return sorted(chosen)
