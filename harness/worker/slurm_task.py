"""What one task of a job array does: a single attempt, or a pack of attempts."""

import faulthandler

from harness.worker.batch import BatchContext
from harness.worker.progress import log
from slurm import failures


def main(folder: str, batch_key: str, task: str) -> int:
    """Run the task with this index in a batch of a sweep folder, and return its exit status."""
    faulthandler.enable()
    context = BatchContext.open(folder, batch_key)
    if context is None:
        return 0
    attempts = [context.attempt(index) for index in context.batch.indices(int(task))]
    if context.batch.pack == 1:
        # SLURM itself enforces this attempt's memory and wall time, so it needs no supervisor.
        (attempt,) = attempts
        failures.clear_cause(attempt.log)
        return context.run(attempt, context.limits(attempt), context.skip_reason(attempt))

    from harness.worker.supervisor import Supervisor

    task_log = attempts[0].task_log
    failures.clear_cause(task_log)
    # A task that was requeued continues with the attempt that was interrupted.
    remaining = [each for each in attempts if not failures.has_exited(each.log)]
    requested = attempts[0].resources
    with Supervisor(
        context,
        remaining,
        at_once=requested.at_once,
        task_minutes=requested.task_minutes(len(attempts)),
    ) as supervisor:
        while supervisor.is_busy:
            supervisor.step()
    if not context.ledger.holds(context.batch):
        log("the sweep folder was moved or deleted, so this task starts no further runs")
    elif not any(each.log.exists() for each in attempts):  # max_failures stopped even the first.
        return context.skip(task_log, failures.HALTED)
    return 0
