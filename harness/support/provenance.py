"""Identify the code, the CPU and the SLURM job, and measure peak memory, for records."""

import contextlib
import hashlib
import os
import platform
import re
import socket
import subprocess
import sys
from importlib import metadata
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
# The analysis is left out: editing a plot changes no run.
_PACKAGES = ("harness", "slurm", "solver")


def package_version() -> str:
    try:
        return metadata.version("cutsweep")
    except metadata.PackageNotFoundError:
        return "unknown"


def code_revision(root: Path = _ROOT) -> str:
    """Hash the source code as it is on disk now.

    A commit id would miss uncommitted edits and edits to an installed copy, and it would change
    with the docs. The hash is equal for a checkout and the wheel built from it.
    """
    digest = hashlib.sha256()
    for package in _PACKAGES:
        for path in sorted((root / package).rglob("[!.]*.py")):
            source = path.read_bytes().replace(b"\r\n", b"\n")
            digest.update(f"{path.relative_to(root).as_posix()}\0{len(source)}\0".encode() + source)
    return digest.hexdigest()[:12]


def cpu_model() -> str:
    with contextlib.suppress(OSError, subprocess.CalledProcessError):
        if sys.platform == "darwin":
            command = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True).strip()
        text = Path("/proc/cpuinfo").read_text("utf-8")
        # ARM kernels give a part number in place of a name.
        if found := re.search(r"^(?:model name|CPU part|cpu)\s*: (.+)", text, re.MULTILINE):
            name = " ".join(found[1].split())
            return f"{platform.machine()} {name}" if name.startswith("0x") else name
    return platform.processor() if sys.platform == "win32" else platform.machine()


def slurm_job() -> str | None:
    """Return the id of the job that this process runs in, as squeue writes it, or None."""
    array, task = os.environ.get("SLURM_ARRAY_JOB_ID"), os.environ.get("SLURM_ARRAY_TASK_ID")
    return f"{array}_{task}" if array and task else os.environ.get("SLURM_JOB_ID")


def node() -> str:
    """Return this machine's name, as SLURM knows it if this process runs in a job."""
    return os.environ.get("SLURMD_NODENAME") or socket.gethostname()


def peak_memory_mb() -> float:
    # On Linux, getrusage would report the launcher's peak if that is higher: it survives exec.
    with contextlib.suppress(OSError):
        if found := re.search(rb"VmHWM:\s*(\d+)", Path("/proc/self/status").read_bytes()):
            return int(found[1]) / 2**10
    try:
        import resource
    except ImportError:  # Windows calls it the peak working set.
        import psutil

        memory = psutil.Process().memory_info()
        return getattr(memory, "peak_wset", memory.rss) / 2**20
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)
