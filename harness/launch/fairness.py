"""Warn, before a launch, if the new runs' times will not be comparable with earlier ones."""

from collections.abc import Iterator, Sequence

from harness.state.ledger import Ledger, PlannedAttempt
from harness.state.status import code_revisions, code_warning
from harness.state.sweep_state import SweepState
from harness.support.terminal import count
from harness.sweep.runs import Run

_LAUNCHED = ("done", "queued", "running")


def fairness_warnings(
    state: SweepState, planned: Sequence[PlannedAttempt], cluster: str | None = None
) -> Iterator[str]:
    """Yield a warning for each change of code, resources, cluster or threads within the sweep."""
    revisions = code_revisions(state)
    if len(revisions) > 1:
        yield code_warning(revisions)
    if raised := sum(entry.resources.raised for entry in planned):
        yield (
            f"Caution: {count(raised, 'run')} will get more memory or wall time than the others, so"
            " the times may not be comparable. Such records have resources_raised set."
        )
    launched = {each.run.run_id for each in state.runs if each.state in _LAUNCHED}
    earlier = [
        (batch, run_id, batch.resources[which])
        for batch in Ledger(state.folder.path).batches()
        for run_id, _, which in batch.tasks
        if run_id in launched
    ]
    others = {batch.cluster.rpartition("@")[2] for batch, _, _ in earlier if batch.cluster}
    if cluster and others and cluster not in others:
        yield (
            f"Caution: earlier runs went to the cluster {min(others)} and these go to {cluster}, so"
            " their times may not be comparable. Set clusters in [slurm] to keep to one."
        )
    # A run that sets `threads` has it in its id, and so has no other to be compared with.
    unset = {each.run.run_id: each.run for each in state.runs if not each.run.value("threads")}
    before = [(unset[run_id], given.cores) for _, run_id, given in earlier if run_id in unset]
    now = [(unset[e.run_id], e.resources.cores) for e in planned if e.run_id in unset]
    yield from _thread_warnings(before, now)


def _thread_warnings(before: list[tuple[Run, int]], now: list[tuple[Run, int]]) -> Iterator[str]:
    """Warn if threads differ between runs, unless a block sets them for a whole instance."""
    had, get = ({n for run, n in runs if "cpus" not in (run.slurm or ())} for runs in (before, now))
    if had and get - had:
        yield (
            f"Caution: earlier runs had threads = {max(had)} and these get {max(get)}, so their"
            " times are not comparable. For a fair study, start a new folder with --out."
        )
        return
    first: dict[str, int] = {}
    for run, cores in (*before, *now):
        if not run.reference and first.setdefault(run.instance, cores) != cores:
            yield (
                f"Caution: runs of {run.instance} get {first[run.instance]} and {cores} threads, so"
                " their times are not comparable."
            )
            return
