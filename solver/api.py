"""The solver's entry points."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, redirect_stdout
from dataclasses import replace
from importlib import import_module
from math import isclose, isnan
from pathlib import Path
from shutil import copyfile
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from solver.answers.answer import OUT_OF_TIME
from solver.answers.trace import Trace
from solver.backends import load_backend
from solver.backends.highs import new_highs
from solver.backends.interface import Backend, Settings
from solver.backends.milp import Milp
from solver.errors import InputError, ModelTooLargeError
from solver.family import Job
from solver.filters.selection import warm_up
from solver.filters.strategy import BUILT_IN, Strategy
from solver.instances import AnyInstance, model_of
from solver.instances import Instance as Instance
from solver.instances import load_instance as load_instance
from solver.networks.family import NetworkModel
from solver.parameters import Parameters
from solver.result import Iteration, Result
from solver.support.blas import blas_threads
from solver.support.cores import available_cores
from solver.support.stopwatch import OutOfTimeError, Stopwatch

if TYPE_CHECKING:
    from solver.networks.checks.tables import PlanTables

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
    `on_iteration` raises. After Ctrl-C, the KeyboardInterrupt has the best plan and bound so far as
    its `result`, unless the method had not begun.
    """
    chosen = _parameters(parameters, overrides)
    model = model_of(instance, chosen)
    rule = Strategy.parse(strategy) if isinstance(strategy, str) else strategy
    threads = chosen.threads or available_cores()
    for_arrays = model.require_memory(memory_gb)
    for_tree = memory_gb and max(memory_gb - for_arrays, memory_gb / 10)
    with ExitStack() as stack:
        warm_up(rule, chosen)
        backend = None
        if chosen.method != "screen":
            backend = stack.enter_context(_opened_backend(chosen))
        if chosen.solver_log:
            stack.enter_context(redirect_stdout(sys.stderr))
        version = backend.version if backend else f"highs {new_highs().version()}"
        # Screening runs a process on each core, which leaves no core for BLAS to add.
        stack.enter_context(blas_threads(threads if backend else 1))

        clock = Stopwatch(chosen.time_limit)
        settings = Settings(
            clock,
            chosen.gap,
            chosen.seed,
            threads,
            for_tree,
            chosen.solver_options,
            chosen.solver_log,
        )
        job = Job(rule, chosen, settings, trace := Trace(clock, on_iteration), backend)
        try:
            answer = model.solve(job)
        except OutOfTimeError:
            answer = OUT_OF_TIME
        time_s = clock.stop()
        result = model.judge(answer, job)
    result = replace(
        result,
        time_s=time_s,
        master_time_s=clock.seconds["master"],
        subproblem_time_s=clock.seconds["subproblem"],
        filter_time_s=clock.seconds["filter"],
        handover_time_s=clock.seconds["handover"],
        iterations=trace.rows[-1].iteration if trace.rows else 0,
        cuts_generated=sum(row.pool_size for row in trace.rows),
        cuts_added=sum(row.cuts_added for row in trace.rows),
        threads=threads,
        solver_version=version,
        trace=tuple(trace.rows),
    )
    if answer.status == "interrupted":
        interrupt = KeyboardInterrupt()
        interrupt.result = result  # type: ignore[attr-defined]
        raise interrupt
    return result


def write_mps(
    instance: AnyInstance, path: str | Path, parameters: AnyParameters = None, **overrides: Any
) -> None:
    """Write the extensive form. Its first columns are the first stage, binaries first."""
    chosen = _parameters(parameters, {**overrides, "method": "extensive"})
    model = model_of(instance, chosen)
    model.require_memory(None)
    extensive, names = model.extensive()
    highs = new_highs(extensive)
    for column, name in enumerate(names):
        highs.passColName(column, name)
    # HiGHS picks the format by the file's ending, and does not say why a write failed.
    with TemporaryDirectory() as scratch:
        written = Path(scratch, "model.mps")
        highs.writeModel(str(written))
        try:
            copyfile(written, path)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def plan_tables(
    instance: AnyInstance, result: Result, parameters: AnyParameters = None, **overrides: Any
) -> "PlanTables":
    """A network's plan as DataFrames. Give it the parameters that the solve had.

    `result` may also be a row of a sweep's results, or anything else with `objective`, `opened`
    and `dispatch`.
    """
    model = model_of(instance, _parameters(parameters, overrides))
    if not isinstance(model, NetworkModel):
        raise InputError(f"{model.name} is not a network.")
    if result.objective is None or isnan(result.objective):
        raise InputError(f"This result has no plan: its status is {result.status!r}.")
    tables = model.tables(result)
    if not isclose(
        cost := sum(tables.costs.values()), result.objective, rel_tol=1e-5, abs_tol=1e-4
    ):
        raise InputError(
            f"With these parameters the plan costs {cost:.8g}, not {result.objective:.8g}. Give "
            "the instance and the parameters that the solve had."
        )
    return tables


def preload() -> None:
    """Import all that a solve may need. It starts no thread of a solver, so a fork is safe."""
    for backend in ("gurobi", "scip"):
        load_backend(backend)
    for name in BUILT_IN:
        _ = Strategy(name).filter
    import_module("kmedoids")
    with blas_threads(1):
        pass


def check(instance: AnyInstance, parameters: Parameters, memory_gb: float | None = None) -> None:
    """Raise the InputError that `solve` would raise, quickly and with no licence."""
    if parameters.method != "screen":
        load_backend(parameters.backend).check(parameters)
    model = model_of(instance, parameters)
    model.require_memory(memory_gb)
    model.check()


def check_licence(instance: AnyInstance, parameters: Parameters) -> None:
    """Raise the licence error that `solve` would raise, by trying an empty model of its size."""
    if parameters.method == "screen" or parameters.backend != "gurobi":
        return
    model = model_of(instance, parameters)
    needed = model.extensive()[0] if parameters.method == "extensive" else model.master()
    zeros, none = np.zeros(size := max(needed.matrix.shape)), np.zeros(0)
    empty = Milp(zeros, zeros, zeros, sparse.csr_array((0, size)), none, none, n_binary=1)
    with _opened_backend(parameters) as backend:
        try:
            backend.solve(empty, Settings(Stopwatch(10), 0, 0, 1, None), None)
        except ModelTooLargeError as error:
            raise ModelTooLargeError(f"{model.name}: {error}") from None


@contextmanager
def _opened_backend(parameters: Parameters) -> Iterator[Backend]:
    kind = load_backend(parameters.backend)
    kind.check(parameters)
    with closing(kind()) as backend:
        if parameters.hand_back and parameters.method == "benders":
            backend.require_hand_back()
        yield backend


def _parameters(parameters: AnyParameters, overrides: Mapping[str, Any]) -> Parameters:
    if isinstance(parameters, Parameters):
        parameters = parameters.model_dump(exclude_defaults=True)
    return Parameters.parse({**(parameters or {}), **overrides})
