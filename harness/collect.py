"""Gather the records of a sweep folder into one table of results."""

import contextlib
import json
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from harness.folder import partial, schema
from harness.folder.store import Store, Stored, choose, read_stamp, valid_results
from harness.folder.sweep_folder import SweepFolder
from harness.support.files import replace_file
from harness.support.terminal import count
from harness.sweep.outcome import METRIC_PREFIX
from harness.sweep.questions import Question, compared_label, with_current_labels
from harness.sweep.runs import Run
from solver.errata import outdated

__all__ = ["Collection", "collect"]

RESULTS, RETIRED, SHADOWED = "results.parquet", "retired.parquet", "shadowed.parquet"
PARTIAL = "partial.parquet"

# Arrow's overhead per file is far larger than a record, so files are joined in batches.
_FILES_PER_BATCH = 256
_ROWS_PER_BATCH = 10_000  # As dicts, all rows at once would take far more memory than the table.
_MAX_METRIC_COLUMNS = 200  # A solver that numbers its keys must not widen the table without end.
_RUN_COLUMNS = ["instance", "config", "seed"]
# The other columns come from the matrix, so that names and labels follow the sweep file as it is
# now, and a parameter that is newer than a record shows its default.
_FROM_RECORDS = pa.schema(
    column
    for column in schema.RECORD
    if column.name not in schema.RUN.names or column.name in ("threads", "time_limit")
)


@dataclass(frozen=True, repr=False)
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
        partial: The best solution and the bound of each attempt that was killed, crashed or is
            still running, with the status `partial`. These are no results, and no report uses them.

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
    partial: pd.DataFrame = field(default_factory=pd.DataFrame)
    _partial_traces: pa.Table = field(default_factory=schema.PARTIAL_TRACE.empty_table)
    _cut_files: dict[str, Path] = field(default_factory=dict)

    def __repr__(self) -> str:
        parts = (
            f"{len(self.results):,} of {count(len(self.expected), 'run')}",
            count(self.expected["instance"].nunique(), "instance"),
            count(self.expected["config"].nunique(), "configuration"),
        )
        statuses = ", ".join(f"{n:,} {s}" for s, n in self.results["status"].value_counts().items())
        return f"Collection({', '.join(parts)}{'; ' if statuses else ''}{statuses})"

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
            `time_s`, `bound`, `incumbent`, `instance`, `config` and `seed`. A run whose trace is
            lost or damaged has no rows.

        Example:
            >>> traces = cutsweep.collect("sweeps/starter").traces()
            >>> traces.groupby("run_id")["cuts_added"].sum()
        """
        paths = [path for path in self._trace_files if _is_undamaged(path)]
        return self._with_run_columns(_read(paths, schema.TRACE).to_pandas())

    def cuts(self) -> pd.DataFrame:
        """Read the violated cuts of each run in `results` that had `log_cuts = true`.

        Returns:
            A DataFrame with one row per cut. It has `run_id`, `instance`, `config`, `seed` and the
            columns that docs/filters.md describes, such as `iteration`, `scenario`, `violation`,
            `added` and `tight_at_end`. If a run's log is lost or damaged, a warning says so.

        Example:
            >>> cuts = cutsweep.collect("sweeps/logged").cuts()
            >>> cuts[cuts["added"]].groupby("config")["tight_at_end"].mean()
        """
        from solver.answers import cut_log

        paths = {run_id: path for run_id, path in self._cut_files.items() if _is_undamaged(path)}
        if lost := sorted(self._cut_files.keys() - paths.keys()):
            message = f"The cut log is lost or damaged for {count(len(lost), 'run')}"
            warnings.warn(f"{message}, such as {lost[0]}.", stacklevel=2)
        tables = [pq.ParquetFile(path).read() for path in paths.values()]
        joined = pa.concat_tables(
            tables or [cut_log.SCHEMA.empty_table()], promote_options="default"
        )
        runs = self.results.set_index("run_id").loc[list(paths), _RUN_COLUMNS].reset_index()
        # A category takes a byte or two for each of millions of cuts.
        runs = runs.astype(dict.fromkeys(("run_id", "instance", "config"), "category"))
        repeated = runs.loc[runs.index.repeat([table.num_rows for table in tables])]
        return pd.concat([repeated.reset_index(drop=True), joined.to_pandas()], axis="columns")

    def partial_traces(self) -> pd.DataFrame:
        """Return the iterations of the attempts in `partial`, up to their last progress report.

        Returns:
            A DataFrame like that of `traces`. Its `run_id` and `started_at` name a row of
            `partial`, since a requeued attempt has several starts.

        Example:
            >>> traces = cutsweep.collect("sweeps/paper").partial_traces()
            >>> traces.groupby(["run_id", "started_at"])["bound"].last()
        """
        return self._with_run_columns(self._partial_traces.to_pandas())

    def _with_run_columns(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.merge(self.expected[["run_id", *_RUN_COLUMNS]], how="left", on="run_id")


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
    labels = {run.run_id: compared_label(run.config) for run in runs}
    partial_table, partial_traces = _read_partial(folder.store, runs)

    write_error = None
    try:
        _write(results, folder.path / RESULTS)
        for table, name in ((retired, RETIRED), (shadowed, SHADOWED), (partial_table, PARTIAL)):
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
        questions=with_current_labels(folder.questions, folder.runs, labels),
        _cut_files={
            run.run_id: folder.store.cuts_path(stored)
            for run in runs
            if (stored := chosen.get(run.run_id))
            and stored.is_result
            and run.effective_values.get("log_cuts")
        },
        partial=partial_table.to_pandas(),
        _partial_traces=partial_traces,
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
    cautions = [
        fault and f"{fault} `cutsweep resume --outdated` repeats such runs." for fault in faults
    ]
    table = pa.Table.from_pydict(columns, schema=schema.RECORD)
    return _with_metrics(table.append_column("outdated", pa.array(cautions, pa.string())))


def _with_metrics(table: pa.Table) -> pa.Table:
    """Add a column for each metric of an external solver that is a number."""
    rows: list[dict[str, Any]] = [json.loads(text or "{}") for text in table["metrics"].to_pylist()]
    numbers = [{n: float(v) for n, v in row.items() if isinstance(v, int | float)} for row in rows]
    for name in sorted({name for row in numbers for name in row})[:_MAX_METRIC_COLUMNS]:
        values = pa.array([row.get(name) for row in numbers], pa.float64())
        table = table.append_column(METRIC_PREFIX + name, values)
    return table


def _read_partial(store: Store, runs: Sequence[Run]) -> tuple[pa.Table, pa.Table]:
    """Make a table with a row for each start that left no result, and one of their iterations."""
    by_id, columns = {run.run_id: run for run in runs}, schema.PARTIAL
    rows, traces = [columns.empty_table()], [schema.PARTIAL_TRACE.empty_table()]
    for run_id, attempt, batch in store.partial_files():
        stored = store.get(run_id, attempt, batch)
        if run_id not in by_id or (stored and stored.is_complete):
            continue
        for work in partial.read(store.partial_path(run_id, attempt, batch)):
            start = {"run_id": run_id, "attempt": attempt, "started_at": work.report.started_at}
            row = work.best | schema.run_row(by_id[run_id]) | start | _reported(work.report)
            # A damaged progress file must not keep anyone from the results.
            with contextlib.suppress(pa.ArrowException, OverflowError):
                trace = [iteration | start for iteration in work.trace]
                traces.append(pa.Table.from_pylist(trace, schema.PARTIAL_TRACE))
                rows.append(pa.Table.from_pylist([row], columns))
    return pa.concat_tables(rows).combine_chunks(), pa.concat_tables(traces)


def _reported(report: partial.ProgressReport) -> dict[str, Any]:
    return {
        "status": "partial",
        "bound": report.bound,
        "final_gap": report.gap,
        "time_s": report.time_s,
        "host": report.node,
        "slurm_job": report.job,
    }


def _matrix(runs: Iterable[Run]) -> pa.Table:
    rows = map(schema.run_row, runs)
    batches = iter(lambda: list(islice(rows, _ROWS_PER_BATCH)), [])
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
