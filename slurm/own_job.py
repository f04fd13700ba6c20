"""What SLURM has granted on this node to the job that a command, such as `run`, is typed in.

A site that confines jobs by cgroups shows its limits there too. Others do not. Outside a job, and
wherever SLURM does not say, each function returns 0.
"""

import os
import re

from slurm.client import SchedulerError, call

_MB = {"M": 1, "G": 2**10, "T": 2**20}


def cpus() -> int:
    return _variable("SLURM_CPUS_ON_NODE")


def memory_mb() -> float:
    if stated := _variable("SLURM_MEM_PER_NODE") or _variable("SLURM_MEM_PER_CPU") * cpus():
        return stated
    # A job that srun has made by itself has neither variable.
    if not (job := _variable("SLURM_JOB_ID")):
        return 0
    try:
        granted = call("squeue", "--noheader", f"--jobs={job}", "--Format=tres-alloc:500")
    except SchedulerError:
        return 0
    found = re.search(r"\bmem=([0-9.]+)([MGT]),node=([0-9]+)", granted)
    return float(found[1]) * _MB[found[2]] / int(found[3]) if found else 0


def _variable(name: str) -> int:
    text = os.environ.get(name, "")
    # The shell that salloc opens on a login node has the job's variables, but is not in the job.
    return int(text) if text.isdecimal() and "SLURMD_NODENAME" in os.environ else 0
