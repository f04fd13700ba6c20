"""A network's parts and amounts, in the words and units of the user's file."""

from collections.abc import Iterable
from math import degrees

from solver.networks.model.network import Network
from solver.networks.model.problem import Problem

_NAMED = 6


def named_arcs(network: Network, arcs: Iterable[int]) -> str:
    """Arcs as text, such as "rows 1 and 2". The index m, which stands for no arc, is skipped."""
    names = [network.arc_name(arc) for arc in sorted(arcs) if arc < network.n_arcs]
    return _listed(("row", "rows") if network.base_mva else ("arc", "arcs"), names)


def named_nodes(network: Network, nodes: Iterable[int]) -> str:
    """Nodes as text, such as "buses 4 and 7"."""
    names = [network.node_names[node] for node in nodes]
    return _listed(("bus", "buses") if network.base_mva else ("node", "nodes"), names)


def arc_with_ends(network: Network, arc: int) -> str:
    """An arc as text, such as "6 (3 to 4)"."""
    tail, head = (network.node_names[end[arc]] for end in (network.tail, network.head))
    return f"{network.arc_name(arc)} ({tail} to {head})"


def named_injections(network: Network, injections: Iterable[int]) -> str:
    """Such as "generator rows 1 and 2". The segments of one cost curve are named once."""
    rows = sorted({int(network.injection_rows[injection]) for injection in injections})
    noun = "generator row" if network.base_mva else "injection"
    return _listed((noun, f"{noun}s"), [str(row) for row in rows])


def amount(problem: Problem, flow: float) -> str:
    """A flow in the problem's units, as text in the user's: MW for a power grid."""
    flow, base_mva = flow * problem.units.flow + 0, problem.network.base_mva
    return f"{flow * base_mva:.6g} MW" if base_mva else f"{flow:.6g}"


def difference(problem: Problem, potential: float) -> str:
    """A potential difference in the problem's units, as text: degrees for a power grid."""
    potential *= problem.units.potential
    return f"{degrees(potential):.4g}°" if problem.network.base_mva else f"{potential:.4g}"


def _listed(noun: tuple[str, str], names: list[str]) -> str:
    if len(names) > _NAMED:
        names = [*names[: _NAMED - 1], f"{len(names) - _NAMED + 1} more"]
    if len(names) < 2:
        return " ".join([noun[0], *names]) if names else "nothing"
    return f"{noun[1]} {', '.join(names[:-1])} and {names[-1]}"
