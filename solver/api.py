"""The solver's entry points."""

import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing, redirect_stdout
from dataclasses import replace
from math import isclose, isnan
from pathlib import Path
from shutil import copyfile
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from solver.answers.answer import scaled
from solver.answers.policy import Policy
from solver.answers.progress import ProgressReporter
from solver.answers.trace import Trace
from solver.backends import load_backend
from solver.backends.highs import new_highs, release_threads
from solver.backends.interface import Backend, Settings
from solver.backends.milp import Milp
from solver.errors import InputError, ModelTooLargeError
from solver.family import InstanceSource, Model, SolveContext
from solver.family import LoadedInstance as LoadedInstance
from solver.filters.clustering import load_kmedoids
from solver.filters.selection import warm_up
from solver.filters.strategy import BUILT_IN, AnyStrategy, Strategy, as_strategy
from solver.instances import load_instance as load_instance
from solver.instances import model_of
from solver.networks.family import NetworkModel
from solver.networks.model.network import Network
from solver.parameters import Parameters
from solver.result import Iteration, Origin, Progress, Result
from solver.stochastic.problem import TwoStageProblem
from solver.support.blas import blas_threads
from solver.support.cores import available_cores
from solver.support.memory import memory_limit_gb
from solver.support.stopwatch import Stopwatch

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from solver.networks.display.tables import PlanTables

AnyInstance = LoadedInstance | InstanceSource | Network | TwoStageProblem
AnyParameters = Parameters | Mapping[str, Any] | None

LEAST_TREE_SHARE = 0.1
"""The MIP solver gets at least this share of the memory, since our arrays' size is an estimate."""


def solve(
    instance: AnyInstance,
    strategy: AnyStrategy = "hybrid",
    parameters: AnyParameters = None,
    *,
    on_iteration: Callable[[Iteration], None] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    memory_gb: float | None = None,
    **overrides: Any,
) -> Result:
    """Solve one instance, and check the answer.

    Reading the instance, loading libraries, building a filter class and waiting for a licence
    happen before the clock starts. The final check happens after it stops, and ends within 5% plus
    a second of the limit.

    Args:
        instance: Anything that `load_instance` takes or returns, a `Network` or a
            `TwoStageProblem`.
        strategy: The filter that picks the Benders cuts to add: a name such as `"violation"`,
            `"module:function"`, a filter function or class, or a `Strategy`. `"default"` adds every
            cut.
        parameters: A `Parameters` object or a dict of their values.
        on_iteration: A function to call with each row of the trace, as it happens.
        on_progress: A function to call about once a second with the bound and the best solution
            so far. It is not called during a single long LP.
        memory_gb: A soft limit on memory, at which the status is `memory_limit`.
        **overrides: Parameters as keywords. They take precedence over `parameters`. One that this
            solve does not read is ignored, and the result's `notices` say why.

    Returns:
        The status, the best solution, the bound and the effort. A limit or a numerical failure is
        a status, not an exception.

    Raises:
        InputError: The instance or a parameter is not valid, or needs too much memory.
        LicenceUnavailableError: The back end is Gurobi, and it has no licence.
        ModelTooLargeError: The model is larger than the Gurobi licence allows.
        KeyboardInterrupt: After Ctrl-C. Its attribute `result` has the best solution and bound so
            far, unless the method had not begun. What a filter or `on_iteration` raises is passed
            on too.

    Example:
        >>> result = solve("pglib:case5_pjm", "violation", max_switches=1)
        >>> result.status, round(result.objective, 2)
        ('optimal', 457.39)
    """
    given, rule = _parameters(parameters, overrides), as_strategy(strategy)
    model = model_of(instance, given, rule)
    method = model.method
    if not method.uses_filter:
        rule = Strategy("default")
    for_arrays = model.require_memory(memory_gb and min(memory_gb, memory_limit_gb()))
    chosen, choice = model.parameters, dict(model.choice)
    threads = chosen.threads or available_cores()
    for_tree = memory_gb and max(memory_gb - for_arrays, LEAST_TREE_SHARE * memory_gb)
    with ExitStack() as stack:
        release_threads()  # The caller may use HiGHS too, before the solve and after it.
        stack.callback(release_threads)
        warm_up(rule, chosen)
        rule = rule.for_one_solve(chosen)
        cut_log = None
        if chosen.log_cuts:
            from solver.answers.cut_log import CutLog  # Other solves do without pyarrow.

            cut_log = stack.enter_context(closing(CutLog()))
        backend = None
        if "backend" in (*method.reads, *choice):
            backend = stack.enter_context(_opened_backend(chosen))
        if chosen.solver_log:
            stack.enter_context(redirect_stdout(sys.stderr))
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
            ProgressReporter(clock, on_progress),
        )
        trace = Trace(clock, on_iteration, cut_log=cut_log)
        context = SolveContext(rule, chosen, settings, trace, backend, choice)
        result = _checked_result(model, context)
    version = f"highs {new_highs().version()}"
    if backend and choice.get("backend") != "highs":
        version = backend.version
    config = rule.name if method.uses_filter else given.method
    origin = Origin(model.name, config, given.model_dump(exclude_defaults=True))
    result = replace(result, threads=threads, solver_version=version, origin=origin)
    result = replace(result, auto_choice=" ".join(f"{k}={v}".lower() for k, v in choice.items()))
    if result.status == "interrupted":
        interrupt = KeyboardInterrupt()
        interrupt.result = result  # type: ignore[attr-defined]
        raise interrupt
    return result


def _checked_result(model: Model, context: SolveContext) -> Result:
    """Solve and check the model, and add what the trace counted."""
    trace, chosen, sign = context.trace, context.parameters, 1 if model.sense == "min" else -1
    policy = Policy(
        trace, chosen.gap, chosen.time_limit, may_stop_early=bool(chosen.solver_options)
    )
    result = policy.run(lambda: model.scaled(context))
    notices = [*model.notices, *result.notices]
    if trace.cut_log and trace.cut_log.notice:
        notices.append(trace.cut_log.notice)
    return replace(
        result,
        objective=scaled(result.objective, sign),
        bound=scaled(result.bound, sign),
        iterations=trace.rows[-1].iteration if trace.rows else 0,
        cuts_generated=sum(row.pool_size for row in trace.rows),
        cuts_added=sum(row.cuts_added for row in trace.rows),
        trace=tuple(trace.rows),
        sense=model.sense,
        notices=tuple(notices),
        cut_log=trace.cut_log.table() if trace.cut_log else None,
    )


def write_mps(
    instance: AnyInstance, path: str | Path, parameters: AnyParameters = None, **overrides: Any
) -> None:
    """Write an instance's extensive form as an MPS file, for any other solver.

    The file always minimises. Its first columns are the first stage, with the binaries first.

    Args:
        instance: Anything that `solve` takes.
        path: The file to write.
        parameters: A `Parameters` object or a dict of their values.
        **overrides: Parameters as keywords.

    Raises:
        InputError: The instance or a parameter is not valid, or the file cannot be written.

    Example:
        >>> write_mps("pglib:case5_pjm", "case5.mps", max_switches=2)  # doctest: +SKIP
    """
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
    """Describe the solution of a network as DataFrames.

    Args:
        instance: The network that was solved, in any form that `solve` takes.
        result: What `solve` returned, or a row of a sweep's results. It needs the attributes
            `objective`, `opened` and `dispatch`.
        parameters: The parameters that the solve had. What `solve` returned knows its own.
        **overrides: Parameters as keywords.

    Returns:
        The dispatch, the flows, the overloads and the costs.

    Raises:
        InputError: The instance is not a network, the result has no solution, or the solution does
            not have the result's objective under these parameters.

    Example:
        >>> result = solve("pglib:case5_pjm", method="screen")
        >>> len(plan_tables("pglib:case5_pjm", result).dispatch)
        5
    """
    return _checked_tables(_network_of(instance, result, parameters, overrides), result)


def draw(
    instance: AnyInstance,
    result: Result,
    path: str | Path | None = None,
    parameters: AnyParameters = None,
    **overrides: Any,
) -> "Figure":
    """Draw a network with its opened and overloaded arcs, or with the conflict if it is infeasible.

    Args:
        instance: The network that was solved, in any form that `solve` takes.
        result: What `solve` returned, or a row of a sweep's results.
        path: A file to save the picture in, such as `"plan.png"` or `"plan.pdf"`.
        parameters: The parameters that the solve had. What `solve` returned knows its own.
        **overrides: Parameters as keywords.

    Returns:
        A matplotlib Figure, which a notebook shows. No label covers another. One that finds no
        room is left out, and the legend counts all marked arcs.

    Raises:
        InputError: The instance is not a network or has over 3,500 nodes, `path` cannot be written,
            or the solution does not have the result's objective under these parameters.

    Example:
        >>> result = solve("pglib:case5_pjm", method="screen")
        >>> draw("pglib:case5_pjm", result).axes[0].get_title()
        'case5_pjm'
    """
    model = _network_of(instance, result, parameters, overrides)
    if result.objective is None or isnan(result.objective):
        result = Result(result.status)
    else:
        _checked_tables(model, result)
    return model.draw(result, None if path is None else Path(path))


def _network_of(
    instance: AnyInstance, result: Result, parameters: AnyParameters, overrides: Mapping[str, Any]
) -> NetworkModel:
    if parameters is None and isinstance(result, Result) and result.origin:
        parameters = result.origin.parameters
    model = model_of(instance, _parameters(parameters, overrides))
    if not isinstance(model, NetworkModel):
        raise InputError(f"{model.name} is not a network.")
    return model


def _checked_tables(model: NetworkModel, result: Result) -> "PlanTables":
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
    load_kmedoids()
    with blas_threads(1):
        pass


def check(instance: AnyInstance, parameters: Parameters, memory_gb: float | None = None) -> None:
    """Raise the InputError that `solve` would raise, quickly and with no licence."""
    model = model_of(instance, parameters)
    model.require_memory(memory_gb)
    if "backend" in model.method.reads:
        load_backend(parameters.backend).check(model.parameters)
    model.method.check(model.problem, model.given)


def check_licence(instance: AnyInstance, parameters: Parameters) -> None:
    """Raise the licence error that `solve` would raise, by trying an empty model of its size."""
    model = model_of(instance, parameters)
    is_licensed = parameters.backend == "gurobi"
    if not is_licensed or (needed := model.method.mip(model.problem, model.parameters)) is None:
        return
    zeros, none = np.zeros(size := max(needed.matrix.shape)), np.zeros(0)
    empty = Milp(zeros, zeros, zeros, sparse.csr_array((0, size)), none, none, n_binary=1)
    with _opened_backend(model.parameters) as backend:
        try:
            backend.solve(empty, Settings(Stopwatch(10), 0, 0, 1, None), None)
        except ModelTooLargeError as error:
            raise ModelTooLargeError(f"{model.name}: {error}") from None


def _opened_backend(parameters: Parameters) -> closing[Backend]:
    kind = load_backend(parameters.backend)
    kind.check(parameters)
    return closing(kind(hand_back=parameters.hand_back))


def _parameters(parameters: AnyParameters, overrides: Mapping[str, Any]) -> Parameters:
    if isinstance(parameters, Parameters):
        parameters = parameters.model_dump(exclude_unset=True)
    return Parameters.parse({**(parameters or {}), **overrides})
