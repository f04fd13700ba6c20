"""Expand a sweep into its runs: instances × strategies × axes, and the reference runs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

from harness.sweep import problems
from harness.sweep.axes import Axes, combinations
from harness.sweep.instances import AnyInstance
from harness.sweep.labels import labelled
from harness.sweep.model import Block, Sweep
from harness.sweep.runs import DEFAULTS, Run, run_id
from harness.sweep.solvers import Solver
from harness.sweep.tables import error_prefix
from solver.errors import InputError
from solver.filters.strategy import FILTER_PARAMETERS, Strategy
from solver.parameters import PROBLEM_PARAMETERS, Parameters
from solver.plugins.source import Source

# A reference run gets the most generous of these values among the runs that it checks.
_BEST = {"time_limit": max, "gap": min, "threads": max}
_READ_BY_EVERY_SOLVER = ("time_limit", "threads", "tag", *PROBLEM_PARAMETERS)


class Combination(NamedTuple):
    """A strategy with one value for each parameter. Together with an instance it makes a run."""

    strategy: str
    values: dict[str, Any]
    filter_hash: str | None
    ignored: Mapping[str, str]
    """For each parameter that was set and is not read, the reason."""
    external: bool = False
    config_name: str | None = None

    @classmethod
    def of(
        cls, strategy: Strategy | Solver, values: Mapping[str, Any], family: str = ""
    ) -> "Combination":
        """Keep only the values that the run reads, in canonical form, so that runs which would do
        the same work get the same id."""
        from solver.instances import ignored

        parameters, default = Parameters.parse(values), Strategy("default")
        if isinstance(strategy, Solver):
            shared = set(_READ_BY_EVERY_SOLVER) - ignored(parameters, default, family).keys()
            read = {*strategy.reads, *shared.intersection(values)}
            kept = {name: value for name, value in parameters if name in read}
            why = dict.fromkeys(values.keys() - read, f"the solver {strategy.name} is not given it")
            return cls(strategy.name, kept, strategy.digest, why, external=True)
        unread = ignored(parameters, strategy, family)
        if unread.keys() >= FILTER_PARAMETERS:  # Then the strategy makes no difference.
            strategy = default
        kept = {name: value for name, value in parameters if name in values and name not in unread}
        why = {name: unread[name] for name in values if name in unread}
        return cls(strategy.name, kept, strategy.source_digest, why)

    def on(
        self,
        instance: AnyInstance,
        problem: Source | None,
        file: str | None = None,
        problem_files: Mapping[str, str] | None = None,
    ) -> Run:
        """Make the run of this combination on `instance`. `Run` describes the other arguments."""
        problem_hash = (
            problems.problem_hash(problem, problem_files)
            if problem
            else instance.problem_hash(self.values)
        )
        # An external solver may read parts of the file that our reader and its digest leave out.
        content = instance.digest + (file.partition("/")[0] if file and self.external else "")
        return Run(
            run_id=run_id(content, self.strategy, self.values, self.filter_hash, problem_hash),
            instance=instance.name,
            instance_hash=instance.digest,
            strategy=self.strategy,
            values=self.values,
            filter_hash=self.filter_hash,
            problem_hash=problem_hash,
            problem=problem.target if problem else None,
            external=self.external,
            file=file if problem or self.external else None,
            config_name=self.config_name,
            family=instance.family,
            problem_files=problem_files or None,
        )


def expand(sweep: Sweep) -> list[Run]:
    """List the sweep's distinct runs, with their labels.

    They are ordered by instance, so that a half-done sweep already has results to compare.
    """
    found: dict[str, Run] = {}
    with error_prefix(sweep.origin):
        for block in sweep.blocks:
            with error_prefix(block.place):
                for run in block_runs(sweep, block):
                    found[run.run_id] = _joined(found.get(run.run_id), run, block.slurm)
        for run in _references(sweep):
            found.setdefault(run.run_id, run)
    order = {instance.digest: index for index, instance in enumerate(sweep.instances)}
    return labelled(sorted(found.values(), key=lambda run: order[run.instance_hash]))


def block_runs(sweep: Sweep, block: Block) -> Iterator[Run]:
    """Yield the distinct runs of one block, without their labels and without reference runs."""
    of_family = cache(partial(_distinct, block))
    for instance in block.instances:
        for combination in of_family(instance.family):
            yield _run(combination, instance, block, sweep)


def ignored_settings(sweep: Sweep, named: Mapping[str, Axes]) -> Iterator[str]:
    """Warn of each setting of the file that none of the runs to which it applies reads.

    `named` has the parameters that each named configuration sets for itself.
    """
    from solver.instances import without_effect

    reasons: dict[tuple, list[str | None]] = defaultdict(list)
    for block in sweep.blocks:
        kinds = {(each.family, each.path.suffix): each for each in block.instances}
        made = [
            without_effect(instance, Parameters.parse(each.values)) | dict(each.ignored)
            for instance in kinds.values()
            for each in _distinct(block, instance.family)
        ]
        for name, axis in block.axes.items():
            if block.reference and name in _BEST:
                continue
            owner = block.config_name if name in named.get(block.config_name or "", ()) else None
            reasons[owner, name, repr(axis)] += (each.get(name) for each in made)
    for (owner, name, _), found in reasons.items():
        if all(found):
            where = f" in the configuration {owner!r}" if owner else ""
            because = ", and ".join(map(str, dict.fromkeys(found)))
            yield f"Caution: {name} is ignored{where}, because {because}."


def _distinct(block: Block, family: str) -> list[Combination]:
    distinct: dict[str, Combination] = {}
    for values in combinations(block.axes):
        for strategy in block.strategies:
            made = Combination.of(strategy, values, family)
            distinct.setdefault(run_id("", made.strategy, made.values, made.filter_hash), made)
    return [each._replace(config_name=block.config_name) for each in distinct.values()]


def _run(made: Combination, instance: AnyInstance, block: Block, sweep: Sweep) -> Run:
    return made.on(instance, block.problem, sweep.files.get(instance.digest), block.problem_files)


def _joined(earlier: Run | None, run: Run, slurm: Mapping[str, Any]) -> Run:
    """Join two blocks' copies of one run. It gets the name and the `slurm` keys of either."""
    if earlier and run.config_name and not earlier.config_name:
        earlier = replace(earlier, config_name=run.config_name)
    if not slurm:
        return earlier or run
    before = (earlier and earlier.slurm) or {}
    for key in slurm:
        if before.get(key, slurm[key]) != slurm[key]:
            raise InputError(
                f"an earlier block has the same run of {run.strategy} on {run.instance}, with "
                f"{key} = {before[key]!r} and not {slurm[key]!r}. Resources are no part of a "
                "run's id: to compare them, give the blocks different tags."
            )
    return replace(earlier or run, slurm={**before, **slurm})


def _references(sweep: Sweep) -> Iterator[Run]:
    """Make one reference run for each instance and each choice of the problem parameters.

    It gets the `slurm` keys of the block that has the longest time limit for that problem.
    """
    from solver.instances import reference_parameters

    blocks: dict[str, list[tuple[Block, AnyInstance, dict[str, Any]]]] = {}
    default = Strategy.parse("default")
    for block in (block for block in sweep.blocks if block.reference):
        axes = {name: axis for name, axis in block.axes.items() if name in PROBLEM_PARAMETERS}
        for instance in block.instances:
            for values in combinations(axes):
                made = Combination.of(default, values, instance.family)
                key = _run(made, instance, block, sweep).run_id
                blocks.setdefault(key, []).append((block, instance, values))
    for holders in blocks.values():
        block, instance, values = max(holders, key=lambda held: max(_axis(held[0], "time_limit")))
        for name, pick in _BEST.items():
            if any(name in each.axes for each, _, _ in holders):
                values[name] = pick(
                    v for each, _, _ in holders for v in _axis(each, name) if v is not None
                )
        values |= reference_parameters(instance.family)
        run = _run(Combination.of(default, values, instance.family), instance, block, sweep)
        yield replace(run, reference=True, slurm=block.slurm or None)


def _axis(block: Block, name: str) -> tuple[Any, ...]:
    return block.axes.get(name, (DEFAULTS[name],))
