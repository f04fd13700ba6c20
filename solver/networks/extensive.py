"""The extensive form: every scenario's flows in one MILP."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from solver.backends.milp import Milp
from solver.networks.model.master import master_model
from solver.networks.model.problem import Problem, incidence
from solver.networks.subproblems.big_m import enumerated_flow_bounds, potential_bounds
from solver.support.arrays import Floats, Ints
from solver.support.stopwatch import Stopwatch


def extensive_model(problem: Problem, big_m: str, clock: Stopwatch | None = None) -> Milp:
    """The MILP, with variables [x | p] and then [potentials | flows | overloads] per scenario.

    With one switch, the rule against islands only keeps some arcs closed. With more, each scenario
    also has the flows of `_connectivity_model`.
    """
    if problem.lacks_big_m:
        problem = replace(problem, flow_bound=enumerated_flow_bounds(problem, clock))
    master = master_model(problem, 0)
    if problem.max_switches == 1:
        for switch, arc in enumerate(problem.switchable.tolist()):
            master.upper[switch] = problem.islanding_scenario((arc,)) is None
    parts = []
    for scenario, bounds in enumerate(potential_bounds(problem, big_m, clock)):
        if clock:
            clock.check()
        parts.append(_scenario_model(problem, scenario, bounds))
        if problem.connectivity is not None and problem.max_switches > 1:
            parts.append(_connectivity_model(problem, scenario))
    shared = problem.n_first_stage
    linking = sparse.vstack([part.matrix[:, :shared] for part in parts])
    own = sparse.block_diag([part.matrix[:, shared:] for part in parts])

    def joined(name: str) -> Floats:
        return np.concatenate([getattr(model, name) for model in (master, *parts)])

    if clock:
        clock.check()
    matrix = sparse.csr_array(sparse.block_array([[master.matrix, None], [linking, own]]))
    matrix.eliminate_zeros()
    return Milp(
        cost=joined("cost"),
        lower=joined("lower"),
        upper=joined("upper"),
        matrix=matrix,
        row_lower=joined("row_lower"),
        row_upper=joined("row_upper"),
        n_binary=master.n_binary,
    )


def _scenario_model(problem: Problem, scenario: int, bounds: Floats) -> Milp:
    """One scenario. The matrix has the columns [x | p] in front of the scenario's own."""
    network = problem.network
    n, m = network.n_nodes, network.n_arcs
    live = np.setdiff1d(np.arange(m), problem.failed[scenario])
    switched = np.intersect1d(live, problem.switchable)
    fixed = np.setdiff1d(live, switched)
    lowest, highest = problem.flow_range
    rating = problem.rating[scenario]
    capacity, price = problem.capacity[rating], problem.overload_price[rating]
    priced = live[(price * (capacity < problem.largest_flow))[live] > 0]

    sizes = [len(problem.switchable), len(problem.injection_cost), n, len(live), len(priced)]
    columns, starts = sparse.eye_array(sum(sizes), format="csr"), np.cumsum([0, *sizes])
    x, p, potentials, flows, overloads = (columns[starts[i] : starts[i + 1]] for i in range(5))
    nodes_by_arcs = incidence(network)
    at_nodes = sparse.eye_array(n, format="csr")[:, network.injection_node]

    def flow(arcs: Ints) -> sparse.csr_array:
        return flows[np.searchsorted(live, arcs)]

    def drift(arcs: Ints) -> sparse.csr_array:
        """π_u − π_v − f / y, which is the shift while an arc is live."""
        impedance = sparse.diags_array(1 / network.conductance[arcs])
        return nodes_by_arcs[:, arcs].T @ potentials - impedance @ flow(arcs)

    position = np.searchsorted(problem.switchable, switched)

    def when_open(amount: Floats) -> sparse.csr_array:
        return sparse.diags_array(amount) @ x[position]

    shift, capacity = network.shift[switched], capacity[priced]
    rows: list[tuple[sparse.csr_array, Floats | float, Floats | float]] = [
        (at_nodes @ p - nodes_by_arcs[:, live] @ flows, network.demand, network.demand),
        (drift(fixed), network.shift[fixed], network.shift[fixed]),
        (drift(switched) - when_open(bounds[position]), -np.inf, shift),
        (drift(switched) + when_open(bounds[position]), shift, np.inf),
        (flow(switched) + when_open(highest[switched]), -np.inf, highest[switched]),
        (flow(switched) + when_open(lowest[switched]), lowest[switched], np.inf),
        (flow(priced) - overloads, -np.inf, capacity),
        (flow(priced) + overloads, -capacity, np.inf),
    ]
    can_open = np.isin(live, switched)
    flow_lower = np.minimum(lowest[live], np.where(can_open, 0, np.inf))
    flow_upper = np.maximum(highest[live], np.where(can_open, 0, -np.inf))
    spread = np.full(n, np.inf)
    spread[np.unique(problem.island, return_index=True)[1]] = 0
    return Milp(
        cost=np.r_[np.zeros(n + len(live)), problem.weights[scenario] * price[priced]],
        lower=np.r_[-spread, flow_lower, np.zeros(len(priced))],
        upper=np.r_[spread, flow_upper, np.full(len(priced), np.inf)],
        matrix=sparse.csr_array(sparse.vstack([left for left, _, _ in rows])),
        row_lower=np.concatenate([np.broadcast_to(low, a.shape[0]) for a, low, _ in rows]),
        row_upper=np.concatenate([np.broadcast_to(high, a.shape[0]) for a, _, high in rows]),
    )


def _connectivity_model(problem: Problem, scenario: int) -> Milp:
    """The rule against islands in one scenario, with the columns [x | p] in front of its own.

    Each powered node sends one unit of a fictitious flow to its anchor, over the live arcs.
    """
    network = problem.network
    live = np.setdiff1d(np.arange(network.n_arcs), problem.failed[scenario])
    _, position, switch = np.intersect1d(live, problem.switchable, return_indices=True)
    sent = 1.0 - np.bincount(problem.anchor, minlength=network.n_nodes)
    most = sent.clip(min=0).sum()
    columns = sparse.eye_array(problem.n_first_stage + len(live), format="csr")
    x, flows = columns[switch], columns[problem.n_first_stage :]
    rows = [
        incidence(network)[:, live] @ flows,
        most * x + flows[position],
        most * x - flows[position],
    ]
    limits = np.full(2 * len(switch), most)
    return Milp(
        cost=np.zeros(len(live)),
        lower=np.full(len(live), -most),
        upper=np.full(len(live), most),
        matrix=sparse.csr_array(sparse.vstack(rows)),
        row_lower=np.r_[sent, np.full_like(limits, -np.inf)],
        row_upper=np.r_[sent, limits],
    )
