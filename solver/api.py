"""The solver's entry points."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from shutil import copyfile
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from solver.arrays import Floats
from solver.backends import load_backend
from solver.backends.interface import Settings
from solver.cores import available_cores
from solver.errors import InputError, ModelTooLargeError
from solver.filters.select import warm_up
from solver.highs import load, new_highs
from solver.instances.load import Instance, load_instance
from solver.instances.network import Network
from solver.memory import require_memory
from solver.methods.answer import Trace
from solver.methods.benders import solve_benders
from solver.methods.extensive import extensive_model, solve_extensive
from solver.methods.master import master_model
from solver.methods.screen.search import solve_screen
from solver.milp import Milp
from solver.parameters import Parameters
from solver.problem import Plan, Problem
from solver.result import Iteration, Result
from solver.scaling import in_safe_units
from solver.second_opinion import with_second_opinion
from solver.stopwatch import Stopwatch
from solver.strategy import Strategy
from solver.subproblems.evaluation import Evaluator
from solver.verdict import judge

AnyInstance = Instance | Network | str | Path
AnyParameters = Parameters | Mapping[str, Any] | None


def solve(
    instance: AnyInstance,
    strategy: str | Strategy = "hybrid",
    parameters: AnyParameters = None,
    *,
    on_iteration: Callable[[Iteration], None] | None = None,
    memory_gb: float | None = None,
    **overrides: Any,
) -> Result:
    """Solve one instance. Parameters may also be given as keywords.

    Reading the instance, loading libraries and waiting for a licence happen before the clock
    starts, and the answer is checked after it stops. `memory_gb` is a soft limit, at which the
    status is `memory_limit`.

    Raises InputError, LicenceUnavailableError or ModelTooLargeError, and whatever a filter or
    `on_iteration` raises.
    """
    chosen = _parameters(parameters, overrides)
    network = _network(instance, chosen)
    rule = Strategy.parse(strategy) if isinstance(strategy, str) else strategy
    threads = chosen.threads or available_cores()
    for_arrays = require_memory(network, chosen, memory_gb)
    for_tree = memory_gb and max(memory_gb - for_arrays, memory_gb / 10)
    with ExitStack() as stack:
        warm_up(rule, chosen)
        backend = None
        if chosen.method != "screen":
            backend = stack.enter_context(closing(load_backend(chosen.backend)()))
        version = backend.version if backend else f"highs {new_highs().version()}"
        # Screening runs one topology per thread, which leaves no core for BLAS to add.
        stack.enter_context(threadpool_limits(threads if backend else 1))

        clock = Stopwatch(chosen.time_limit)
        problem = Problem.of(network, chosen)
        scaled, unit = in_safe_units(problem)
        trace = Trace(clock, on_iteration, unit)
        settings = Settings(clock, chosen.gap, chosen.seed, threads, for_tree)
        if backend is None:
            answer = solve_screen(scaled, settings, trace)
        elif chosen.method == "extensive":
            answer = solve_extensive(scaled, chosen.big_m, backend, settings)
        else:
            answer = solve_benders(scaled, rule, chosen, backend, settings, trace)
        time_s = clock.stop()
        if backend is not None:
            answer = with_second_opinion(scaled, answer, settings)
        result = judge(problem, answer.times(unit), unit)
    return replace(
        result,
        time_s=time_s,
        master_time_s=clock.seconds["master"],
        subproblem_time_s=clock.seconds["subproblem"],
        filter_time_s=clock.seconds["filter"],
        handover_time_s=clock.seconds["handover"],
        iterations=len(trace.rows),
        cuts_generated=sum(row.pool_size for row in trace.rows),
        cuts_added=sum(row.cuts_added for row in trace.rows),
        threads=threads,
        solver_version=version,
        notices=network.notices,
        trace=tuple(trace.rows),
    )


def write_mps(
    instance: AnyInstance, path: str | Path, parameters: AnyParameters = None, **overrides: Any
) -> None:
    """Write the extensive form. Its first columns are the switches, then the injections."""
    chosen = _parameters(parameters, {**overrides, "method": "extensive"})
    problem = _checked_problem(instance, chosen, None)
    highs = new_highs()
    load(highs, extensive_model(problem, chosen.big_m))
    for column, row in enumerate(problem.network.arc_rows[problem.switchable]):
        highs.passColName(column, f"open{row}")
    # HiGHS picks the format by the file's ending, and does not say why a write failed.
    with TemporaryDirectory() as scratch:
        model = Path(scratch, "model.mps")
        highs.writeModel(str(model))
        try:
            copyfile(model, path)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def check(instance: AnyInstance, parameters: Parameters, memory_gb: float | None = None) -> None:
    """Raise the InputError that `solve` would raise, quickly and with no licence."""
    if parameters.method != "screen":
        load_backend(parameters.backend)
    _checked_problem(instance, parameters, memory_gb)


def check_licence(instance: AnyInstance, parameters: Parameters) -> None:
    """Raise the licence error that `solve` would raise, by trying an empty model of its size."""
    if parameters.method == "screen" or parameters.backend != "gurobi":
        return
    problem = Problem.of(_network(instance, parameters), parameters)
    if parameters.method == "extensive":
        size = max(extensive_model(problem, "global").matrix.shape)
    else:
        size = len(master_model(problem, problem.n_scenarios).cost)
    zeros, none = np.zeros(size), np.zeros(0)
    model = Milp(zeros, zeros, zeros, sparse.csr_array((0, size)), none, none, n_binary=1)
    with closing(load_backend("gurobi")()) as backend:
        try:
            backend.solve(model, Settings(Stopwatch(10), 0, 0, 1, None), None)
        except ModelTooLargeError as error:
            raise ModelTooLargeError(f"{problem.network.name}: {error}") from None


def overloads(instance: AnyInstance, result: Result, parameters: Parameters) -> Floats:
    """(m,) Each arc's worst flow above capacity over all scenarios. Zero with no solution."""
    network = _network(instance, parameters)
    worst = np.zeros(network.n_arcs)
    if result.objective is None:
        return worst
    # A row's output may sit on any of its cost segments, since they share a node.
    injections = np.zeros(len(network.injection_rows))
    rows, first = np.unique(network.injection_rows, return_index=True)
    injections[first] = np.array(result.dispatch)[rows - 1]
    opened = tuple(np.flatnonzero(np.isin(network.arc_rows, result.opened)).tolist())
    found = Evaluator(Problem.of(network, parameters)).evaluate(Plan(opened, injections)).overloads
    np.maximum.at(worst, found.arc, found.excess)
    return worst


def _checked_problem(
    instance: AnyInstance, parameters: Parameters, memory_gb: float | None
) -> Problem:
    network = _network(instance, parameters)
    require_memory(network, parameters, memory_gb)
    return Problem.of(network, parameters)


def _parameters(parameters: AnyParameters, overrides: Mapping[str, Any]) -> Parameters:
    if isinstance(parameters, Parameters):
        parameters = parameters.model_dump(exclude_defaults=True)
    return Parameters.parse({**(parameters or {}), **overrides})


def _network(instance: AnyInstance, parameters: Parameters) -> Network:
    if isinstance(instance, Network):
        return instance
    if isinstance(instance, str | Path):
        instance = load_instance(instance)
    return instance.network(parameters.susceptance, parameters.angle_limit)
