"""HiGHS as another solver in a sweep: on an MPS file, or on an instance's extensive form."""

from pathlib import Path

import highspy

from cutsweep import write_mps


def solve(
    path: Path, time_limit: float, gap: float, seed: int, threads: int, max_switches: int
) -> dict[str, object]:
    if ".mps" not in path.suffixes:
        write_mps(path, "model.mps", max_switches=max_switches)  # Into the run's own folder.
        path = Path("model.mps")
    highs = highspy.Highs()
    options = {
        "time_limit": time_limit,
        "mip_rel_gap": gap,
        "random_seed": seed,
        "threads": threads,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.readModel(str(path))
    highs.run()
    info, model = highs.getInfo(), highs.getLp()
    has_solution = info.primal_solution_status == highspy.kSolutionStatusFeasible
    is_mip = info.mip_node_count >= 0
    return {
        "status": highs.modelStatusToString(highs.getModelStatus()),
        "objective": info.objective_function_value if has_solution else None,
        "bound": info.mip_dual_bound if is_mip else None,
        "nodes": info.mip_node_count if is_mip else None,
        "sense": "max" if model.sense_ == highspy.ObjSense.kMaximize else "min",
        "solver_version": f"highs {highs.version()}",
    }
