"""Start an external solver in a scratch folder, with copies of its files and its instance."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

from threadpoolctl import threadpool_limits

from harness.support.system import flush_all
from harness.sweep.outcome import StatedResult, read_output, read_result
from harness.sweep.solvers import Solver
from harness.worker import processes
from harness.worker.external import limits
from harness.worker.external.outputs import CappedLog, read_outputs
from harness.worker.external.result import ExternalResult, interpret
from harness.worker.progress import Publisher
from slurm.logs import tail
from slurm.resources import THREAD_VARIABLES
from solver.errors import InputError
from solver.parameters import Parameters

_RECENT_BYTES = 2**16
"""How much of a running solver's latest output is searched for its progress."""


def solve(
    solver: Solver,
    instance: Path,
    parameters: Parameters,
    mem_gb: float,
    publisher: Publisher,
    outputs: dict[str, bytes],
) -> ExternalResult:
    """Run an external solver on an instance, and return its result.

    The whole folder of `instance` is copied, since an instance may consist of several files. The
    files that the solver declares as its outputs are added to `outputs`, even if it fails.
    """
    room_gb = processes.spare_gb(mem_gb)
    with contextlib.ExitStack() as stack:
        scratch = Path(tempfile.mkdtemp(prefix="cutsweep-")).resolve()
        group = stack.enter_context(processes.guarded_group(scratch))
        work, result, output = scratch / "work", scratch / "result.json", scratch / "output"
        work.mkdir()
        solver.copy_files(work)
        copy = shutil.copytree(instance.parent, scratch / "instance") / instance.name
        values = {**dict(parameters), "instance": copy, "result": result, "python": sys.executable}
        sink, echo = (stack.enter_context(output.open(mode)) for mode in ("ab", "rb"))
        log, so_far, started = CappedLog(echo), dict[str, Any](), time.monotonic()

        def meanwhile() -> None:
            log.copy_some()
            if publisher.is_due():
                whole_lines = tail(output, _RECENT_BYTES).rpartition("\n")[0].splitlines()
                so_far.update(read_output(whole_lines, solver.table.patterns))
                _publish(publisher, time.monotonic() - started, so_far, result)

        def stated() -> dict[str, Any]:
            with output.open(encoding="utf-8", errors="replace") as lines:
                found = read_output(lines, solver.table.patterns)
            return {**found, **(read_result(result) if result.exists() else {})}

        launch = _Launch(solver, values, work, sink, group)
        start = launch.call if solver.source else launch.spawn
        measured = limits.enforce(start, parameters.time_limit, room_gb, meanwhile)
        log.copy_rest()
        files, notices = read_outputs(work, solver.table.outputs)
        outputs.update(files)
        last_line = tail(output).strip().rpartition("\n")[2]
        answer = interpret(solver, parameters, measured, stated, last_line)
        return replace(answer, notices=(*answer.notices, *notices))


def _publish(publisher: Publisher, time_s: float, found: Mapping[str, Any], result: Path) -> None:
    """Publish what the patterns have found so far, and what the result file holds by now."""
    with contextlib.suppress(InputError, OSError):  # The file may be missing or half written.
        found = {**found, **read_result(result)}
    try:
        now = StatedResult.of(found)
    except InputError:
        now = StatedResult()
    best = now.model_dump(include={"solution", "opened", "dispatch"})
    publisher.publish(time_s, now.objective, now.bound, now.final_gap, lambda: best)


@dataclass(frozen=True)
class _Launch:
    """Starts an external solver in the folder `work`, as a member of `group`."""

    solver: Solver
    values: Mapping[str, Any]
    work: Path
    output: Any
    group: processes.ProcessGroup

    @property
    def _threads(self) -> dict[str, str]:
        return dict.fromkeys(THREAD_VARIABLES, str(self.values["threads"]))

    def spawn(self) -> tuple[int, float]:
        """Start a `command` solver. Return its process id and the time at which it started."""
        arguments, environment = self.solver.arguments(self.values), os.environ | self._threads
        started = time.perf_counter()
        try:
            process = subprocess.Popen(
                arguments,
                cwd=self.work,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=self.output,
                stderr=self.output,
                process_group=self.group.id,
            )
        except OSError as error:
            raise InputError(f"Cannot start {arguments[0]!r}: {error.strerror}.") from None
        process.returncode = 0  # `limits.enforce` waits for the process, so Popen must not.
        return process.pid, started

    def call(self) -> tuple[int, float]:
        """Fork a process for a `function` solver. Return its id and the time at which it started.

        As for our own methods, the time starts after the imports.
        """
        imported, report = os.pipe()
        with contextlib.suppress(OSError):
            flush_all()
        if (pid := os.fork()) == 0:
            self._run_function(report)
        os.close(report)
        with os.fdopen(imported, "rb", buffering=0) as pipe:
            return pid, float(pipe.read(64) or time.perf_counter())

    def _run_function(self, report: int) -> NoReturn:
        code = 1
        try:
            os.setpgid(0, self.group.id)
            self.group.release()
            for descriptor in (1, 2):
                os.dup2(self.output.fileno(), descriptor)
            stream = open(2, "w", buffering=1, encoding="utf-8", closefd=False)  # noqa: SIM115
            sys.stdout = sys.stderr = stream
            os.chdir(self.work)
            os.environ.update(self._threads)
            arguments = {name: self.values[name] for name in self.solver.reads}
            with threadpool_limits(self.values["threads"]):
                os.write(report, repr(time.perf_counter()).encode())
                try:
                    answer = self.solver.function(self.values["instance"], **arguments)
                except MemoryError:
                    answer = {"status": "memory_limit"}
            if not isinstance(answer, Mapping):
                raise TypeError(
                    f'it must return a dict such as {{"status": ...}}, not {answer!r:.80}'
                )
            self.values["result"].write_text(json.dumps(dict(answer), default=_plain), "ascii")
            code = 0
        except BaseException:
            traceback.print_exc()
        finally:
            with contextlib.suppress(OSError):
                flush_all()
            os._exit(code)


def _plain(value: Any) -> Any:
    """Convert a value that JSON cannot hold, such as a NumPy array or a solver's status object."""
    return value.tolist() if hasattr(value, "tolist") else str(value)
