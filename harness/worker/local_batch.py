"""The background process that runs a batch on this machine.

It tells its launcher `+7` when the attempt with index 7 starts, and `-7` when that attempt ends.
It stops when its standard input closes, which happens however the launcher ends.
"""

import contextlib
import faulthandler
import os
import select
import sys

from harness.state import heartbeat
from harness.state.ledger import Ledger
from harness.support.files import follow
from harness.worker.batch import BatchContext
from harness.worker.supervisor import Supervisor


def main(folder: str, batch_key: str, at_once: int, cores: int, last_cancellation: str) -> None:
    """Run a batch until it is finished, its launcher ends, or the sweep is cancelled."""
    faulthandler.enable()
    context = BatchContext.open(folder, batch_key)
    if context is None:
        return
    batch = context.batch

    def is_wanted(ledger: Ledger) -> bool:
        has_launcher = not select.select([sys.stdin], [], [], 0)[0]
        return has_launcher and ledger.last_cancellation() == last_cancellation

    attempts = map(context.attempt, range(len(batch.tasks)))
    last_beat_s, announced = 0.0, set[int]()
    with (
        follow(context.ledger.folder) as locate,  # `cancel` must also work in a moved folder.
        Supervisor(context, attempts, at_once=at_once, cores=cores) as supervisor,
    ):
        while supervisor.is_busy and is_wanted(Ledger(locate())):
            for attempt in supervisor.step():
                os.write(1, b"-%d\n" % attempt.index)
            for attempt in supervisor.running:
                if attempt.index not in announced:
                    announced.add(attempt.index)
                    os.write(1, b"+%d\n" % attempt.index)
            if supervisor.elapsed_s > last_beat_s + heartbeat.INTERVAL_S:
                with contextlib.suppress(OSError):
                    Ledger(locate()).heartbeat_file(batch).touch()
                last_beat_s = supervisor.elapsed_s


if __name__ == "__main__":
    with contextlib.suppress(BrokenPipeError):
        main(sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4]), sys.argv[5])
