"""A small sweep, and the user who types commands at it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import psutil
import pytest

from harness.folder.sweep_folder import SweepFolder
from harness.launch import policies
from harness.state.ledger import Ledger
from tests.harness.support import call
from tests.slurm.loopback import wait_until

STATES = ("done", "queued", "running", "failed", "unsubmitted")
GATED = "gate:gate"
OTHER = "other"
"""Like `GATED`, but an external solver. Its workers start sooner, with fewer imports."""
_OTHER = """
solvers.other.command = ["sh", "gate.sh", "{result}", "{instance}", "{seed}"]
solvers.other.files = ["gate.sh"]"""


def with_cores(monkeypatch, cores, threads_per_core=1):
    monkeypatch.setattr(policies, "_usable_cores", lambda: cores * threads_per_core)
    monkeypatch.setattr(policies, "_physical_cores", lambda: cores)


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {json.dumps(each)}" for key, each in value.items()) + "}"
    return json.dumps(value)


class Study:
    LOSE_THE_REQUEST = (
        '[ "$1" = --test-only ] && exec $REAL "$@"; cp "$1" "$GATE/late.sh"; kill -9 $PPID'
    )
    """An sbatch that kills the launcher, and leaves its script for the test to submit later."""

    def __init__(self, home, capfd, monkeypatch):
        self._capfd, self._monkeypatch, self._launchers = capfd, monkeypatch, []
        self.gate = home.parent / "gate"
        self.gate.mkdir()
        monkeypatch.setenv("GATE", str(self.gate))
        self.move_to(home)

    def move_to(self, home):
        home.mkdir()
        self.home, self.file, self.out = home, home / "sweep.toml", home / "out"
        for name in ("gate.py", "gate.sh"):
            shutil.copy(Path(__file__).with_name(name), home)

    def write(self, strategies=("hybrid",), seeds=1, top="", parameters="", **slurm):
        """Unless told otherwise, a run takes 1 CPU and 2 GB. None leaves a key out."""
        table = {"cpus": 1, "mem_gb": 2} | slurm
        lines = [
            top if "instances" in top else f'instances = ["pglib:case5_pjm"]\n{top}',
            f"strategies = {json.dumps(strategies)}{_OTHER * (OTHER in strategies)}",
            f"[parameters]\nseed = {list(range(seeds))}\n{parameters}\n[slurm]",
            *(f"{key} = {_toml(value)}" for key, value in table.items() if value is not None),
        ]
        self.file.write_text("\n".join(lines))

    def type(self, command, *options, code=0):
        """Type a command at this sweep, check its exit code, and return all that it printed."""
        actual, out, err = call(self._capfd, *self._arguments(command, options))
        assert actual == code, out + err
        return out + err

    def start(self, command, *options):
        """The same in a process of its own, as a terminal would start it."""
        arguments = [sys.executable, "-P", "-m", "cutsweep", *self._arguments(command, options)]
        launcher = subprocess.Popen(
            arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, process_group=0
        )
        self._launchers.append(launcher)
        return launcher

    def start_and_finish(self, command, *options):
        launcher = self.start(command, *options)
        output = launcher.communicate()[0]
        assert launcher.returncode == 0, output

    def stop_launchers(self):
        for launcher in self._launchers:
            launcher.kill()
            launcher.wait()
            launcher.stdout.close()

    def status(self):
        status = json.loads(call(self._capfd, "status", self.out, "--json")[1])
        assert sum(status[state] for state in STATES) == status["total"]
        return status

    def counts(self):
        return {
            state: number for state, number in self.status().items() if number and state in STATES
        }

    def failures(self):
        """The telling lines, by cause."""
        groups = self.status()["failures"]
        return {group["cause"]: [run["evidence"] for run in group["runs"]] for group in groups}

    def batches(self):
        return Ledger(self.out).batches()

    def attempts(self):
        return sum(len(batch.tasks) for batch in self.batches())

    def set(self, switch, on=True):
        """Steer the filter in gate.py."""
        (self.gate / switch).touch() if on else (self.gate / switch).unlink()

    def hold_after(self, number):
        """Let so many workers pass the gate, and stop the next."""
        (self.gate / "closed").write_text(str(number))

    def held(self, number):
        """Wait for the worker that `hold_after` stops, and return its process."""
        wait_until(lambda: len(list(self.gate.glob("*.pid"))) > number, "a worker at the gate")
        last = max(self.gate.glob("*.pid"), key=lambda path: path.stat().st_mtime_ns)
        return psutil.Process(int(last.stem))

    def workers(self, number):
        """Wait until this many workers have reached the gate, and return their processes."""
        wait_until(lambda: len(list(self.gate.glob("*.pid"))) >= number, "workers at the gate")
        return [psutil.Process(int(path.stem)) for path in self.gate.glob("*.pid")]

    def submit_held(self, seeds=1, **options):
        """Submit runs that all stop at the gate, and return their workers."""
        self.set("closed")
        self.write([GATED], seeds, **options)
        self.type("submit")
        return self.workers(seeds)

    def hide_slurm(self):
        self._monkeypatch.setenv("PATH", str(self.gate))

    def mount(self, kind):
        """Give the processes that start from now on a file system of mounts/sitecustomize.py."""
        self._monkeypatch.setenv("MOUNT", kind)
        self._monkeypatch.setenv("PYTHONPATH", str(Path(__file__).with_name("mounts")))

    def wrap(self, program, script):
        """Put a shell script in front of one of SLURM's commands, which it finds as $REAL."""
        shim = self.gate / "bin" / program
        shim.parent.mkdir(exist_ok=True)
        shim.write_text(f"#!/bin/sh\nREAL={shutil.which(program)}\n{script}\n")
        shim.chmod(0o755)
        self._monkeypatch.setenv("PATH", f"{shim.parent}:{os.environ['PATH']}")
        return shim

    def finished(self, total):
        """Check that every run is recorded exactly once, and return the collected results."""
        assert self.counts() == {"done": total}
        found = SweepFolder.open(self.out).store.scan().values()
        assert [sum(file.status == "optimal" for file in files) for files in found] == [1] * total
        self.type("collect")
        results = pd.read_parquet(self.out / "results.parquet")
        assert len(results) == results.run_id.nunique() == total
        assert results.objective.max() == pytest.approx(results.objective.min(), rel=1e-4)
        return results

    def _arguments(self, command, options):
        takes_file = command in ("run", "submit", "dry-run")
        target = [self.file, "--out", self.out] if takes_file else [self.out]
        return [command, *map(str, target), *map(str, options)]
