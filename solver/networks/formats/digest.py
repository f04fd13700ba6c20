"""Hashes of the numbers in a network instance, which leave out names, comments and layout.

Run ids are built on these, so what goes into them, and in which order, must never change.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import astuple, replace

import numpy as np
from numpy.typing import ArrayLike

from solver.networks.formats.case import Case
from solver.networks.model.network import Network


def case_digest(case: Case) -> str:
    """The hash of what the default parameters read of a MATPOWER case."""
    return _digest(
        "matpower",
        [
            [case.base_mva, case.n_generator_rows],
            case.demand,
            *(case.branch_rows, case.tail, case.head, case.resistance, case.reactance),
            *(case.rating, case.tap, case.shift, case.angle_min, case.angle_max),
            *(case.generator_rows, case.generator_node, case.output_min, case.output_max),
            *(cost.slopes + cost.breaks for cost in case.costs),
            *map(astuple, case.links),
        ],
    )


def release_1_digest(case: Case) -> str:
    """The hash that release 1 gave the case. It ignored angle limits of 90° or more."""
    return case_digest(
        replace(
            case,
            angle_min=np.where(abs(case.angle_min) >= 90, -np.inf, case.angle_min),
            angle_max=np.where(abs(case.angle_max) >= 90, np.inf, case.angle_max),
        )
    )


def optional_digest(case: Case, ratings: Iterable[str], curves: bool) -> str:
    """The hash of the case with these outage `ratings` and, if `curves`, its polynomial costs."""
    arrays: list[ArrayLike] = [case.outage_ratings[column] for column in ratings]
    return _digest(case_digest(case), arrays + [cost.polynomial for cost in case.costs if curves])


def network_digest(net: Network) -> str:
    """The hash of a network that was read from JSON."""
    return _digest(
        "network",
        [
            net.demand,
            *(net.arc_rows, net.tail, net.head, net.conductance, net.shift, net.lower, net.upper),
            *(net.capacity, net.overload_weight, net.switchable),
            *(net.injection_rows, net.injection_node, net.injection_min, net.injection_max),
            net.injection_cost,
            *([scenario.weight, *scenario.failed] for scenario in net.scenarios or ()),
            *(array for array in (net.outage_capacity, net.outage_weight) if array is not None),
            *map(astuple, net.links),
        ],
    )


def _digest(kind: str, arrays: Iterable[ArrayLike]) -> str:
    digest = hashlib.sha256(kind.encode())
    for array in arrays:
        # Adding zero turns −0.0 into 0.0.
        values = (np.asarray(array, dtype=float) + 0.0).astype("<f8")
        digest.update(len(values).to_bytes(8, "little") + values.tobytes())
    return digest.hexdigest()
