"""Batches and logs that a test writes itself, in place of a launch."""

from harness.launch.plan import RetryOptions, plan
from harness.launch.policies import LocalPolicy
from harness.state.ledger import Batch, Ledger
from harness.state.sweep_state import read_state
from slurm.logs import EXITED
from slurm.resources import Resources

USUAL = Resources(cores=8, mem_gb=16, wall_minutes=208)
KILLED, OUT_OF_MEMORY = f"{EXITED} 137", f"oom-kill\n{EXITED} 137"


def enter(folder, entries, log=None, place="local"):
    ledger = Ledger(folder.path)
    batch = Batch.create(ledger.next_number(), place, "test", "", entries)
    ledger.add(batch)
    ledger.logs(batch).mkdir(parents=True)
    for index in range(len(entries) if log else 0):
        ledger.log(batch, index).write_text(log)
    return batch


def due(folder, offer=USUAL, **request):
    policy = LocalPolicy(cores=8, jobs=1, share=offer)
    return plan(read_state(folder).runs, policy, RetryOptions(**request), max_attempts=3)
