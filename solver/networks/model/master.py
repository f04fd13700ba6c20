"""The first stage as a MILP, on which Benders and the extensive form both build."""

import numpy as np
from scipy import sparse

from solver.backends.milp import Milp
from solver.networks.model.problem import Problem


def master_model(problem: Problem, n_estimates: int) -> Milp:
    """The switch limit and the balance rows, over [x | p | θ] with `n_estimates` of θ."""
    network, n_switches = problem.network, len(problem.switchable)
    balance, demand = problem.balance
    switches, estimates = np.ones(n_switches), np.ones(n_estimates)
    matrix = sparse.csr_array(sparse.block_diag([sparse.csr_array(switches[None]), balance]))
    matrix.resize(len(demand) + 1, problem.n_first_stage + n_estimates)
    return Milp(
        cost=np.r_[problem.switch_cost * switches, problem.injection_cost, estimates],
        lower=np.r_[0 * switches, network.injection_min, 0 * estimates],
        upper=np.r_[switches, network.injection_max, np.inf * estimates],
        matrix=matrix,
        row_lower=np.r_[-np.inf, demand],
        row_upper=np.r_[problem.max_switches, demand],
        n_binary=n_switches,
    )
