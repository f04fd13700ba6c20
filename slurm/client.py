"""Calling SLURM's own commands."""

import os
import shutil
import subprocess

# SLURM's commands give up by themselves well before this, unless the network hangs.
_TIMEOUT_S = 120
_PREFIXES = ("SLURM_", "SLURMD_", "SRUN_", "SBATCH_", "SQUEUE_", "SACCT_", "SCANCEL_", "SINFO_")
_CONNECTION = {"SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_JWT", "SLURM_CLUSTERS"}


class SchedulerError(RuntimeError):
    """The scheduler gave no answer, so nothing is known about the jobs."""


class OutOfReachError(SchedulerError):
    """The cluster cannot be asked from this machine, now or later."""


class RefusedError(RuntimeError):
    """The scheduler said no. The message gives the reason and the cure."""


class QuotaError(RefusedError):
    """The user may not queue this many jobs now."""


def interfering_variables() -> list[str]:
    """Variables of a surrounding allocation, or personal defaults, that would change a request
    or hide jobs from a query. Those that say where the cluster is are not among them."""
    return [name for name in os.environ if name.startswith(_PREFIXES) and name not in _CONNECTION]


def call(*command: str, text: str = "") -> str:
    """The output of `command`, with `text` as its input."""
    if shutil.which(command[0]) is None:
        raise OutOfReachError(f"this machine has no {command[0]} command")
    hidden = interfering_variables()
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    try:
        done = subprocess.run(
            command,
            input=text,
            env=environment | {"SLURM_BITSTR_LEN": "0"},  # or long lists of tasks are cut short
            capture_output=True,
            errors="replace",
            timeout=_TIMEOUT_S,
        )
    except subprocess.TimeoutExpired:
        raise SchedulerError(f"{command[0]} timed out after {_TIMEOUT_S} s") from None
    if done.returncode and "establish a configuration source" in done.stderr:
        raise OutOfReachError("SLURM is not configured on this machine")
    if done.returncode:
        raise SchedulerError(" ".join(done.stderr.split()) or f"{command[0]} failed")
    return done.stdout
