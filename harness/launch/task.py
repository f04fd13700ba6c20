"""The entry point of every SLURM task. The work is done by `harness.worker.slurm_task`.

The scripts of queued jobs name this module and its three arguments, so neither may ever change.
"""

import sys

from harness.worker.processes import exit_soon
from harness.worker.slurm_task import main

if __name__ == "__main__":
    status = main(*sys.argv[1:])
    exit_soon(status)
    sys.exit(status)
