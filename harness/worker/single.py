"""One solve outside any sweep, with the record that a sweep would keep of it."""

import time
import traceback
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from harness.sweep import data_files, problems
from harness.sweep.instances import File
from harness.sweep.labels import labelled
from harness.sweep.matrix import Combination
from harness.worker.attempt import cause_of
from harness.worker.record import begin_record, error_result, finish_record
from solver import api
from solver.filters.strategy import Strategy
from solver.instances import USER_PROBLEM_FAMILY
from solver.parameters import Parameters
from solver.plugins.source import Source, find_source
from solver.result import Iteration, Result


class SingleRun:
    """The run that `cutsweep solve` makes from its arguments."""

    def __init__(
        self, instance: str, strategy: str, values: Mapping[str, Any], problem: str | None = None
    ) -> None:
        self.strategy = Strategy.parse(strategy, search=[Path.cwd()])
        values = data_files.with_hashes(values, Path())
        combination = Combination.of(self.strategy, values)
        source = find_source(problem, [Path.cwd()], "problem") if problem else None
        named: Any = (
            File.at(Path(instance), USER_PROBLEM_FAMILY) if source else api.load_instance(instance)
        )
        self.instance = problems.build(source, named.path, named.name) if source else named
        self.parameters = data_files.with_paths(Parameters.parse(values), Path())
        # The model comes first, since it may refuse an instance that would take long to hash.
        self.model = api.model_of(self.instance, self.parameters, self.strategy)
        (self.run,) = labelled([combination.on(named, source)])
        self.sources = [each for each in (self.strategy.source, source) if each]
        self.title = f"{self.run.instance} ({problem or self.instance.summary}), {self.run.config}"
        self.record: dict[str, Any] = {}
        """The run's record. `solve` sets it, even when it raises an exception."""

    def solve(self, show: Callable[[Iteration], None]) -> Result:
        """Solve the run, calling `show` with each iteration, and return the result."""
        begun = begin_record(self.run, 1, granted=None)
        trace: list[Iteration] = []
        started = time.perf_counter()

        def follow(row: Iteration) -> None:
            trace.append(row)
            show(row)

        try:
            result = api.solve(self.instance, self.strategy, self.parameters, on_iteration=follow)
        except KeyboardInterrupt as interrupt:
            if not hasattr(interrupt, "result"):
                raise
            result = interrupt.result
        except Exception as error:
            threads = self.parameters.threads or begun["cores"]
            failed = error_result(error, time.perf_counter() - started, threads, trace)
            self.record = finish_record(begun | {"cause": cause_of(error)}, failed)
            raise
        self.record = finish_record(begun, result)
        return result


def own_traceback(error: Exception, sources: Iterable[Source]) -> str:
    """Format the part of a traceback that is in the user's files, or return "" if none is."""
    stack = traceback.extract_tb(error.__traceback__)
    for source in sources:
        own = {file.resolve() for file in source.files.values()}
        if frames := [frame for frame in stack if Path(frame.filename).resolve() in own]:
            lines = [*traceback.format_list(frames), *traceback.format_exception_only(error)]
            return (
                f"Error: the {source.kind} {source.target!r} raised an exception:\n{''.join(lines)}"
            )
    return ""
