"""All scenarios with all their cuts: linear algebra against warm-started LPs.

Both replay candidates of a real hybrid solve, each on a topology that is not cached, and build
the full row of every violated cut. lightsim2grid, if installed, computes the flows alone.
"""

from importlib.util import find_spec
from time import perf_counter
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import short_name
from harness.support.provenance import peak_memory_mb
from solver import solve
from solver.networks.formats.load import load_instance
from solver.networks.model.problem import Problem
from solver.networks.model.scaling import in_safe_units
from solver.networks.subproblems.big_m import potential_bounds
from solver.networks.subproblems.cuts import CutMaker, Subproblems
from solver.networks.subproblems.evaluation import Evaluator
from solver.networks.subproblems.linear import LinearSubproblems
from solver.networks.subproblems.lp import LpSubproblems
from solver.networks.subproblems.source import NetworkCuts
from solver.parameters import Parameters
from solver.support.arrays import Floats

CANDIDATES = 20
RECORDING_S = 10
REPEATS = 5


def candidates(instance: str) -> list[Floats]:
    """Points spread evenly over the first seconds of a solve."""
    separate = NetworkCuts.separate
    with patch.object(NetworkCuts, "separate", autospec=True, side_effect=separate) as spy:
        solve(instance, "hybrid", time_limit=RECORDING_S, threads=1)
    seen = [call.args[1] for call in spy.call_args_list]
    return [seen[i] for i in np.linspace(0, len(seen) - 1, CANDIDATES, dtype=int)]


def replay(
    problem: Problem, subproblems: Subproblems, maker: CutMaker, point: Floats
) -> tuple[float, int]:
    """Seconds for one candidate, and its number of cuts."""
    start = perf_counter()
    plan = problem.plan_at(point)
    pool = maker.pool(plan, point[problem.n_first_stage :], subproblems.solve(plan))
    cuts = len(pool.coefficients)
    return perf_counter() - start, cuts


def lightsim_seconds(instance: str, problem: Problem) -> float:
    from lightsim2grid.algorithm import AlgorithmType
    from lightsim2grid.contingencyAnalysis import ContingencyAnalysisCPP
    from lightsim2grid.network import init_from_matpower
    from matpowercaseframes import CaseFrames

    case = CaseFrames(str(load_instance(instance).path))
    # It needs a running generator at the reference bus, which case500_goc lacks.
    powered = case.gen.loc[case.gen["GEN_STATUS"] > 0, "GEN_BUS"].iloc[0]
    case.bus.loc[case.bus["BUS_TYPE"] == 3, "BUS_TYPE"] = 2
    case.bus.loc[case.bus["BUS_I"] == powered, "BUS_TYPE"] = 3
    analysis = ContingencyAnalysisCPP(init_from_matpower(case))
    analysis.change_algorithm(AlgorithmType.DC_KLU)
    analysis.add_all_n1()
    start = perf_counter()
    for _ in range(REPEATS):
        analysis.compute(np.ones(problem.network.n_nodes, dtype=complex), 1, 1e-8)
        analysis.compute_power_flows()
    seconds = (perf_counter() - start) / REPEATS
    if analysis.nb_converged() < problem.n_scenarios - 1:
        raise RuntimeError("lightsim2grid did not solve every scenario.")
    return seconds


def compare(instance: str) -> None:
    problem = in_safe_units(Problem.of(load_instance(instance).network(), Parameters()))
    maker = CutMaker(problem, potential_bounds(problem, "path"), clip=True)
    evaluator, lp = Evaluator(problem), LpSubproblems(problem)
    points = candidates(instance)
    replay(problem, lp, maker, points[0])  # So that every timed LP starts warm.
    linear_runs, lp_runs = [], []
    for point in points:
        lp_runs.append(replay(problem, lp, maker, point))
        for _ in range(REPEATS):
            evaluator.outages.cache_clear()
            linear_runs.append(replay(problem, LinearSubproblems(evaluator), maker, point))
    (linear_s, cuts), (lp_s, lp_cuts) = np.mean(linear_runs, axis=0), np.mean(lp_runs, axis=0)
    print(
        f"{short_name(instance)}: {problem.n_scenarios} scenarios. Linear algebra "
        f"{linear_s * 1e3:.2f} ms ({cuts:.0f} cuts), LPs {lp_s * 1e3:.0f} ms ({lp_cuts:.0f} cuts): "
        f"{lp_s / linear_s:.0f} times faster. Peak {peak_memory_mb():.0f} MB."
    )
    if find_spec("lightsim2grid"):
        print(f"  lightsim2grid, flows only: {lightsim_seconds(instance, problem) * 1e3:.2f} ms")
    else:
        print('  lightsim2grid is left out. Install the extra "bench" to see it.')


def main() -> None:
    with threadpool_limits(1):
        for instance in ("pglib:case118_ieee", "pglib:case500_goc"):
            compare(instance)


if __name__ == "__main__":
    main()
