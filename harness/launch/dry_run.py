"""`cutsweep dry-run`: preview a submission without SLURM, and try each configuration briefly."""

import shlex
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from harness.collect import Collection, collect
from harness.folder.sweep_folder import SweepFolder
from harness.launch import final_job, local
from harness.launch.arrays import ArrayBuilder, group_by_resources
from harness.launch.plan import RetryOptions, plan
from harness.launch.policies import LocalPolicy, SlurmPolicy
from harness.state.ledger import Ledger, PlannedAttempt
from harness.state.status import display_counts, format_counts
from harness.state.sweep_state import RunState, SweepState, read_state
from harness.support.system import WSL_HINT, is_posix
from harness.support.terminal import count, say
from harness.sweep import places, preflight
from harness.sweep.matrix import expand
from harness.sweep.model import Block, Sweep
from harness.sweep.questions import design_warnings
from harness.sweep.runs import Run
from harness.sweep.sweepfile import read_sweep
from harness.worker.attempt import WALL_RESERVE_MINUTES
from slurm import logs
from slurm.client import RefusedError
from slurm.site import DEFAULT_ARRAY_SIZE
from solver.errors import InputError, LicenceUnavailableError, ModelTooLargeError
from solver.filters.strategy import Strategy

_TRIAL_LIMIT_S = 3.0  # A trial need only reach the user's code, and not an optimum.
_SCRIPTS_SHOWN = 5
_NAMES_SHOWN = 12


def dry_run(sweep_file: Path, out: Path | None) -> bool:
    """Print the preview and run the trials. Return whether every trial ended with a result."""
    runs = expand(sweep := read_sweep(sweep_file))
    SlurmPolicy(sweep.slurm).check(runs)
    preflight.check(sweep, runs, sweep.slurm.mem_gb, on_slurm=True)
    for line in (*sweep.remarks(runs), *preview(sweep, runs, (out or sweep.folder).resolve())):
        say(line)
    try:
        preflight.check_licence(sweep, runs)
    except (LicenceUnavailableError, ModelTooLargeError) as error:
        say(f"Caution: on this machine, {error}")
    return _run_trials(sweep)


def preview(sweep: Sweep, runs: Sequence[Run], path: Path) -> list[str]:
    """Describe the matrix, its changes against the folder at `path`, the cost and the scripts."""
    states, changes = [RunState(run, "unsubmitted") for run in runs], []
    if places.is_sweep_folder(path):
        before = SweepFolder.open(path)
        state = read_state(before.as_if(sweep, runs))
        states, changes = state.runs, list(_changes(before, state))
    planned = plan(states, SlurmPolicy(sweep.slurm), RetryOptions(), sweep.slurm.max_attempts)
    runs = [each.run for each in states]
    design = [*_matrix(sweep, runs), *design_warnings(sweep, runs)]
    return [*design, *changes, *_cost_and_scripts(sweep, runs, planned, path)]


def _changes(before: SweepFolder, state: SweepState) -> Iterator[str]:
    old, now = {run.run_id for run in before.runs}, {each.run.run_id for each in state.runs}
    new = [e.run for e in state.runs if e.state == "unsubmitted" and e.run.run_id not in old]
    retired = [run for run in before.runs if run.run_id not in now]
    others = display_counts(state)
    others["unsubmitted"] -= len(new)
    line = f"{len(new):,} new, {others.pop('done'):,} done, {len(retired):,} retired"
    if any(others.values()):
        line += f", {format_counts(others)}"
    yield f"Compared with {before.path}: {line}"
    for kind, group in (("new", new), ("retired", retired)):
        for label, number in Counter(run.label for run in group).items():
            yield f"  {number:7,}  {kind}: {label}"


def _matrix(sweep: Sweep, runs: Sequence[Run]) -> Iterator[str]:
    labels = Counter(run.label for run in runs)
    names = [instance.name for instance in sweep.instances]
    yield (
        f"{sweep.name}: {count(len(runs), 'run')}, of {count(len(labels), 'configuration')}"
        f" on {count(len(names), 'instance')}"
    )
    yield f"  {', '.join(names[:_NAMES_SHOWN])}{', ...' if len(names) > _NAMES_SHOWN else ''}"
    for label, number in labels.items():
        yield f"  {number:7,}  {label}"


def _cost_and_scripts(
    sweep: Sweep, runs: Sequence[Run], planned: Sequence[PlannedAttempt], folder: Path
) -> list[str]:
    if not planned:
        return ["There is nothing to launch."]
    settings = sweep.slurm
    size = settings.max_array_size or DEFAULT_ARRAY_SIZE
    arrays = [part for group in group_by_resources(planned) for part in _split(group, size)]
    limits = {run.run_id: run.value("time_limit") for run in runs}
    solving = sum(attempt.resources.cores * limits[attempt.run_id] for attempt in planned) / 3600
    held = sum(
        task.cores * task.wall_minutes * len(_split(array, 1))
        for array in arrays
        for task in [array[0].resources.of_task(len(array))]
    )
    cores = " or ".join(map(str, sorted({attempt.resources.cores for attempt in planned})))
    lines = [
        f"Worst case for {count(len(planned), 'run')} to launch, with cpus = {cores}:"
        f" {solving:,.1f} core-hours if each reaches its time limit; {held / 60:,.1f} if each"
        " task uses its whole wall time.",
        f"\n{count(len(arrays), 'job array')}, if the site allows {size:,} tasks in one."
        " In the real scripts, only the random part of each name will differ.",
    ]
    builder = ArrayBuilder(Ledger(folder), sweep.name, settings, settings.cluster)
    for number, part in enumerate(arrays[:_SCRIPTS_SHOWN], start=1):
        try:
            array = builder.build(number, part)[1]
            script = array.script()
        except RefusedError as error:
            raise InputError(str(error)) from None
        lines.append(f"\n----- array {number} -----\n{script}")
        builder.active.append((f"ID_OF_ARRAY_{number}", array.size * array.resources.at_once))
    if len(arrays) > _SCRIPTS_SHOWN:
        lines.append(f"----- and {len(arrays) - _SCRIPTS_SHOWN:,} more -----\n")
    if settings.final_job:
        ids = [f"ID_OF_ARRAY_{number}" for number in range(1, len(arrays) + 1)]
        _, array = final_job.build(folder, sweep.name, settings, runs, settings.cluster, ids)
        lines.append(f"\n----- the final job -----\n{array.script()}")
    return lines


def _split(group: Sequence[PlannedAttempt], tasks: int) -> list[Sequence[PlannedAttempt]]:
    length = tasks * group[0].resources.pack
    return [group[start : start + length] for start in range(0, len(group), length)]


def _run_trials(sweep: Sweep) -> bool:
    # Every configuration is tried, however many of them fail.
    settings = sweep.slurm.model_copy(update={"max_failures": None})
    brief = replace(sweep, blocks=tuple(map(_shortened, sweep.blocks)), slurm=settings)
    runs, names = _trials(brief), ", ".join(instance.name for instance in brief.instances)
    untried = [] if is_posix() else sorted({run.strategy for run in runs if run.external})
    if untried:
        say(f"Trying the external solvers ({', '.join(untried)}) needs Linux or macOS. {WSL_HINT}")
        runs = [run for run in runs if not run.external]
    if not runs:
        say("The dry run is incomplete: nothing was tried. Nothing was submitted.")
        return True
    limit = max(run.value("time_limit") for run in runs)
    say(f"Trying {count(len(runs), 'configuration')} on {names}, {limit:g} s each.")
    with tempfile.TemporaryDirectory(prefix="cutsweep-") as scratch:
        folder = SweepFolder.prepare(brief, runs, Path(scratch))
        # This wall time leaves no room to wait for a licence server.
        policy = LocalPolicy.for_runs(runs, None if is_posix() else 1, folder.path)
        policy = replace(policy, share=policy.share.replace(wall_minutes=WALL_RESERVE_MINUTES))
        local.launch(folder.path, policy, RetryOptions())
        collection = collect(folder.path)
        uncalled = _uncalled_filters(runs, collection)
        failed = [(each, each.failure) for each in read_state(folder).runs if each.failure]
        for each, failure in failed:
            say(f"\n{each.run.label}: {failure.cause.name}: {failure.evidence}")
        # The logs are deleted with the scratch folder, so one of them is shown now.
        if failed and (attempt := failed[0][0].last):
            say(f"\nThe log of {failed[0][0].run.label}:\n{logs.tail(attempt.log)}")
    if failed:
        say(f"The dry run failed in {count(len(failed), 'run')}. Nothing was submitted.")
        return False
    for name in uncalled:
        say(
            f"Caution: the filter {name} was never called: no iteration on {names} had two"
            " cuts to choose from. Try it on another instance with:"
            f" cutsweep solve INSTANCE --strategy {shlex.quote(name)} --set budget=1"
        )
    verdict = "is incomplete" if uncalled or untried else "passed"
    recorded = count(len(collection.results), "record")
    say(f"The dry run {verdict}: {recorded} collected. Nothing was submitted.")
    return True


def _shortened(block: Block) -> Block:
    """Reduce a block to its smallest instance, one seed and a time limit of a few seconds."""
    smallest = min(block.instances, key=lambda instance: instance.size)
    limit = min((_TRIAL_LIMIT_S, *block.axes.get("time_limit", ())))
    # A laptop need not have the cluster's cores, and one seed tries as much as all.
    axes = {name: axis for name, axis in block.axes.items() if name not in ("threads", "seed")}
    return replace(block, instances=(smallest,), axes=axes | {"time_limit": (limit,)}, slurm={})


def _trials(sweep: Sweep) -> list[Run]:
    """Return the sweep's runs, and a second run with a budget of 1 for each user's filter.

    A filter is called only on a pool that exceeds the budget, which a small instance may never
    have. The built-in filters need no such run: each solve calls them once to warm them up.
    """
    tight = [
        replace(
            block,
            strategies=tuple(s for s in block.strategies if isinstance(s, Strategy) and s.source),
            axes={**block.axes, "budget": (1,)},
            reference=False,
        )
        for block in sweep.blocks
    ]
    return expand(replace(sweep, blocks=(*sweep.blocks, *tight)))


def _uncalled_filters(runs: Sequence[Run], collection: Collection) -> list[str]:
    """Name the users' filters that no trial called, because no iteration had two violated cuts."""
    traces = collection.traces()
    had_a_choice = set(traces.loc[traces["pool_size"] > 1, "run_id"])
    tight = [
        run for run in runs if run.filter_hash and not run.external and run.value("budget") == 1
    ]
    called = {run.strategy for run in tight if run.run_id in had_a_choice}
    return sorted({run.strategy for run in tight} - called)
