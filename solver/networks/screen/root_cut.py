"""One cut for the Benders master that bounds the cost of every topology with at most one switch."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from solver.backends.interface import Settings
from solver.backends.milp import Milp
from solver.networks.screen.children import Children
from solver.networks.screen.cutting_planes import solve_topology
from solver.networks.screen.topology import Topology
from solver.networks.subproblems.evaluation import Evaluator
from solver.support import tolerances


def with_root_cut(master: Milp, evaluator: Evaluator, settings: Settings) -> Milp:
    """The master of a problem with one switch, and with this row added:

        objective ≥ z + Σ_a (z_a − z) x_a

    z is the optimum with nothing opened, and z_a the bound that its duals give with arc a opened.
    If nothing opened is infeasible, there are no such duals, and the master is returned as it is.
    """
    problem, root = evaluator.problem, solve_topology(evaluator, (), settings)
    if root.certificate is None or root.certificate.is_ray:
        return master
    children = Children(Topology.unswitched(evaluator), problem.switchable)
    bounds = children.bounds(root.certificate, np.arange(master.n_binary))
    # No plan costs less than the cheapest dispatch, and a bound far above z is of no more use.
    least = -float(problem.largest_value(-problem.injection_cost[None])[0])
    size = abs(root.bound) + abs(least)
    row = master.cost.copy()
    row[: master.n_binary] += root.bound - bounds.clip(least, root.bound + size)
    return replace(
        master,
        matrix=sparse.csr_array(sparse.vstack([master.matrix, sparse.csr_array(row[None])])),
        row_lower=np.append(master.row_lower, root.bound - tolerances.RELATIVE_VIOLATION * size),
        row_upper=np.append(master.row_upper, np.inf),
    )
