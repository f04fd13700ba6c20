"""Find what would make runs fail, before any is launched."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

from analysis.labels import Label, labels_named
from analysis.options import Options
from harness.sweep import data_files, problems
from harness.sweep.model import Sweep
from harness.sweep.questions import Design
from harness.sweep.runs import Run, non_default
from harness.sweep.solvers import Solver
from harness.sweep.tables import error_prefix
from solver.errors import InputError, LicenceUnavailableError, ModelTooLargeError, suggest
from solver.filters.strategy import FILTER_PARAMETERS, Strategy

# Runs that differ only in these build the same model, so one check serves them all.
_NOT_OF_MODEL = ("seed", "tag", "time_limit", "gap", "threads", *FILTER_PARAMETERS)


def check(
    sweep: Sweep, runs: Sequence[Run], memory_gb: float | None = None, on_slurm: bool = False
) -> None:
    """Raise an InputError if a run is sure to fail, or needs more than `memory_gb` of memory.

    With `on_slurm`, a block's own `slurm.mem_gb` replaces `memory_gb`. No licence is needed.
    """
    from solver import api

    _check_baseline(sweep, runs)
    strategies = {strategy.name: strategy for strategy in sweep.strategies}
    for run in {(run.config, run.value("clustering")): run for run in runs}.values():
        strategy = strategies.get(run.strategy)
        if isinstance(strategy, Strategy):
            with error_prefix(f"{sweep.origin}: {run.label}"):
                strategy.check(run.parameters)
    for run, instance in _models(sweep, runs):
        try:
            api.check(instance, run.parameters, (on_slurm and _block_gb(run)) or memory_gb)
        except InputError as error:
            raise InputError(_error_text(sweep, run, error)) from None


def check_licence(sweep: Sweep, runs: Sequence[Run]) -> None:
    """Raise LicenceUnavailableError or ModelTooLargeError if Gurobi here would refuse a run.

    This is separate from `check`, since a login node may lack a licence that the nodes have.
    """
    from solver import api

    for run, instance in _models(sweep, runs):
        try:
            api.check_licence(instance, run.parameters)
        except (LicenceUnavailableError, ModelTooLargeError) as error:
            raise type(error)(_error_text(sweep, run, error)) from None


def check_programs(sweep: Sweep) -> None:
    """Raise an InputError if an external solver's program is not installed on this machine."""
    with error_prefix(sweep.origin):
        for strategy in sweep.strategies:
            if isinstance(strategy, Solver):
                strategy.check_program()


def _check_baseline(sweep: Sweep, runs: Sequence[Run]) -> None:
    """Refuse a `[report]` baseline that names no configuration. Only "default" may be absent."""
    name = sweep.report.get("baseline", Options.baseline)
    if name == Options.baseline:
        return
    labels = Design(runs).labels
    if not labels_named(Label.parse(name), labels):
        choices = dict.fromkeys([*(label.name for label in labels), *map(str, labels)])
        raise InputError(
            f"{sweep.origin}: [report]: baseline = {name!r} is not a configuration of this sweep. "
            f"{suggest(name, choices)}"
        )


def _block_gb(run: Run) -> float | None:
    return (run.slurm or {}).get("mem_gb")


def _error_text(sweep: Sweep, run: Run, error: Exception) -> str:
    named = str(error).startswith((f"{run.instance} ", f"{run.instance}:"))
    text = f"{sweep.origin}: {error}" if named else f"{sweep.origin}: {run.instance}: {error}"
    return (
        f"{text} This concerns the reference run, which reference = true adds."
        if run.reference
        else text
    )


def _models(sweep: Sweep, runs: Sequence[Run]) -> Iterator[tuple[Run, Any]]:
    """Yield one run for each distinct model that cutsweep builds, with its instance or problem."""
    instances = {instance.digest: instance for instance in sweep.instances}
    blocks = {
        problems.problem_hash(b.problem, b.problem_files): b for b in sweep.blocks if b.problem
    }

    @lru_cache(1)
    def instance_or_problem(digest: str, problem_hash: str | None) -> Any:
        instance, block = instances[digest], blocks.get(problem_hash or "")
        if block is None or block.problem is None:
            return instance
        files = {k: data_files.original(v, sweep.base) for k, v in block.problem_files.items()}
        with error_prefix(sweep.origin):
            return problems.build(block.problem, instance.path, instance.name, files)

    def model(run: Run) -> tuple:
        values = non_default(run.values, *_NOT_OF_MODEL)
        return run.instance_hash, run.problem_hash, _block_gb(run), *values

    distinct = {model(run): run for run in runs if not run.external}
    for run in distinct.values():
        yield run, instance_or_problem(run.instance_hash, run.problem_hash)
