"""Gather the records of a sweep folder into one table of results."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from harness.folder import schema
from harness.folder.store import Stored, choose, read_stamp, valid_results
from harness.folder.sweep_folder import SweepFolder
from harness.support.files import replace_file
from harness.support.terminal import count
from harness.sweep.questions import Question, with_current_labels
from harness.sweep.runs import Run
from solver.errata import outdated

__all__ = ["Collection", "collect"]

RESULTS, RETIRED, SHADOWED = "results.parquet", "retired.parquet", "shadowed.parquet"

# Arrow's overhead per file is far larger than a record, so files are joined in batches.
_FILES_PER_BATCH = 256
# The other columns come from the matrix, so that names and labels follow the sweep file as it is
# now, and a parameter that is newer than a record shows its default.
_FROM_RECORDS = pa.schema(
    column
    for column in schema.RECORD
    if column.name not in schema.RUN.names or column.name in ("threads", "time_limit")
)


@dataclass(frozen=True)
class Collection:
    """The results of a sweep folder at the moment when `collect` read it.

    The tables are pandas DataFrames. docs/records.md describes their columns.

    Attributes:
        results: One row for each run that has an undamaged record, in the sweep's order.
        expected: One row for each planned run, with its parameters, whether it has ended or not.
        retired: Like `results`, for the runs that have been removed from the sweep file.
        damaged: The record files that could not be read. Each has a `path` and a `message`.
        missing: The runs that have no undamaged record yet. Each has a `run_id`, an `instance`
            and a `config`.
        report_settings: The keys of the sweep file's `[report]` table.
        write_error: Why `results.parquet` could not be written, or None if it was.
        shadowed: Like `results`, for results that were left out because another revision of the
            code had already made the same run.
        questions: The sweep file's `[[compare]]` tables, as dicts.

    Example:
        >>> collection = cutsweep.collect("sweeps/starter")
        >>> collection.results.groupby("config")["time_s"].median()
        >>> [run.instance for run in collection.missing]
    """

    results: pd.DataFrame
    expected: pd.DataFrame
    retired: pd.DataFrame
    damaged: list[Stored]
    missing: list[Run]
    report_settings: dict[str, Any]
    write_error: str | None
    _trace_files: list[Path]
    shadowed: pd.DataFrame = field(default_factory=pd.DataFrame)
    questions: list[Question] = field(default_factory=list)

    @property
    def shadow_caution(self) -> str | None:
        """A warning for the user that `shadowed` holds results, or None if it is empty."""
        if self.shadowed.empty:
            return None
        revisions = ", ".join(sorted(set(self.shadowed["code_revision"])))
        return (
            f"Caution: left out {count(len(self.shadowed), 'result')} of the code {revisions}, "
            f"since another revision made the same runs. They are in {SHADOWED}. To compare "
            "revisions, give each its own `tag`."
        )

    def traces(self) -> pd.DataFrame:
        """Read the progress of each run in `results`, iteration by iteration.

        Returns:
            A DataFrame with one row per iteration, and columns such as `run_id`, `iteration`,
            `time_s`, `bound` and `incumbent`. A run whose trace is lost or damaged has no rows.

        Example:
            >>> traces = cutsweep.collect("sweeps/starter").traces()
            >>> traces.groupby("run_id")["cuts_added"].sum()
        """
        return _read(
            [path for path in self._trace_files if _is_undamaged(path)], schema.TRACE
        ).to_pandas()


def collect(folder_path: str | Path) -> Collection:
    """Read the results that a sweep has so far, and write them to its `results.parquet`.

    It is safe to call this while jobs are still running, and on a read-only folder.

    Args:
        folder_path: The sweep folder that `run` or `submit` made.

    Returns:
        A `Collection`, whose `results` is a DataFrame with one row per finished run.

    Raises:
        InputError: The path is not a sweep folder, its list of runs is damaged, or a newer release
            of cutsweep wrote it. A damaged record raises nothing: it is listed in `damaged`.

    Example:
        >>> results = cutsweep.collect("sweeps/starter").results
        >>> results[["instance", "config", "status", "time_s"]]
    """
    return collect_folder(SweepFolder.open(folder_path))


def collect_folder(folder: SweepFolder) -> Collection:
    """Do what `collect` does, for a folder that is already open."""
    runs = [*folder.runs, *folder.merged_runs]
    found = folder.store.scan()
    chosen = {run_id: stored for run_id, files in found.items() if (stored := choose(files))}
    results, retired = (
        _table([(run, chosen[run.run_id]) for run in group if run.run_id in chosen])
        for group in (runs, folder.retired_runs)
    )
    shadowed = _table(
        [
            (run, stored)
            for run in runs
            for stored in valid_results(found.get(run.run_id, ()))
            if stored.code_revision != chosen[run.run_id].code_revision and not stored.is_outdated
        ]
    )

    write_error = None
    try:
        _write(results, folder.path / RESULTS)
        for table, name in ((retired, RETIRED), (shadowed, SHADOWED)):
            if table.num_rows:
                _write(table, folder.path / name)
            else:
                (folder.path / name).unlink(missing_ok=True)
    except OSError as error:
        # A colleague's folder, or an archived one, can still be read and reported.
        write_error = f"Cannot write {folder.path / RESULTS}: {error.strerror}."
    return Collection(
        results=results.to_pandas(),
        expected=_matrix(runs).to_pandas(),
        retired=retired.to_pandas(),
        damaged=[stored for files in found.values() for stored in files if not stored.sound],
        missing=[run for run in runs if run.run_id not in chosen],
        report_settings=folder.report_settings,
        write_error=write_error,
        _trace_files=[
            folder.store.trace_path(chosen[run.run_id]) for run in runs if run.run_id in chosen
        ],
        shadowed=shadowed.to_pandas(),
        questions=with_current_labels(folder.questions, folder.runs, runs),
    )


def _table(done: Sequence[tuple[Run, Stored]]) -> pa.Table:
    """Join each run's description with the record that counts for it."""
    records = _read([stored.path for _, stored in done], _FROM_RECORDS)
    matrix = _matrix(run for run, _ in done)
    columns = {
        name: (records if name in _FROM_RECORDS.names else matrix)[name]
        for name in schema.RECORD.names
    }
    # A run that finished within a shorter time limit would have done the same under a raised one.
    limits = matrix["time_limit"], records["time_limit"]
    timed_out = pc.equal(records["status"], "time_limit")
    columns["time_limit"] = pc.if_else(timed_out, pc.min_element_wise(*limits), limits[0])
    faults = [outdated(notices or ()) for notices in records["notices"].to_pylist()]
    warnings = [
        fault and f"{fault} `cutsweep resume --outdated` repeats such runs." for fault in faults
    ]
    table = pa.Table.from_pydict(columns, schema=schema.RECORD)
    return table.append_column("outdated", pa.array(warnings, pa.string()))


def _matrix(runs: Iterable[Run]) -> pa.Table:
    rows = map(schema.run_row, runs)
    batches = iter(lambda: list(islice(rows, 10_000)), [])
    return pa.Table.from_batches(
        (pa.RecordBatch.from_pylist(batch, schema.RUN) for batch in batches), schema.RUN
    )


def _read(paths: Sequence[Path], columns: pa.Schema) -> pa.Table:
    """Read these Parquet files into one table of `columns`, with null where a file lacks one."""
    names, tables = columns.names, [columns.empty_table()]
    for start in range(0, len(paths), _FILES_PER_BATCH):
        files = (pa.BufferReader(p.read_bytes()) for p in paths[start : start + _FILES_PER_BATCH])
        # For files this small, threads and read-ahead cost more than they save.
        batch = [pq.ParquetFile(f, pre_buffer=False).read(names, use_threads=False) for f in files]
        joined = pa.concat_tables([tables[0], *batch], promote_options="default")
        tables.append(joined.combine_chunks())
    return pa.concat_tables(tables)


def _write(table: pa.Table, path: Path) -> None:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink)
    replace_file(path, sink.getvalue().to_pybytes())


def _is_undamaged(path: Path) -> bool:
    try:
        read_stamp(path)
    except ValueError:
        return False
    return True
