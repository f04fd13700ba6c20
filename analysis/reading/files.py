"""Detects a file's format from its first bytes, and reads Parquet, Feather and xlsx."""

import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import feather

from analysis.columns import PLANS
from analysis.errors import ResultsError
from analysis.options import Options
from analysis.reading.sheet import (
    HEADER_SEARCH_ROWS,
    Sheet,
    from_frame,
    from_rows,
    likeness_to_header,
    refuse_if_too_long,
)
from analysis.reading.text import read_text

MAX_WORKBOOK_BYTES = 200 * 10**6
"""The largest unpacked size of an xlsx file, which is about ten times slower to read than CSV."""

_NOT_TABLES = {
    b"\xd0\xcf\x11\xe0": "an Excel 97 workbook, or an encrypted one. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
}


def read_sheet(path: Path, options: Options) -> Sheet:
    """The cells of the table in the file, whatever the file's extension."""
    try:
        with path.open("rb") as file:
            start = file.read(6)
        for signature, advice in _NOT_TABLES.items():
            if start.startswith(signature):
                raise ResultsError(f"{path} is {advice}.")
        if start.startswith(b"PAR1"):
            return _read_parquet(path)
        if start.startswith((b"ARROW1", b"FEA1")):
            return _read_feather(path)
        if start.startswith(b"PK\x03\x04"):
            return _read_workbook(path, options)
        return read_text(path, options)
    except OSError as error:
        raise ResultsError(f"Cannot read {path}: {error.strerror or error}.") from None


def _readable(schema: pa.Schema) -> list[str]:
    """The columns to read: all but the large lists, such as a dispatch, that no report uses."""
    return [f.name for f in schema if f.name in PLANS or not pa.types.is_nested(f.type)]


def _read_parquet(path: Path) -> Sheet:
    try:
        with pq.ParquetFile(path) as file:
            refuse_if_too_long(path, file.metadata.num_rows)
            return from_frame(file.read(_readable(file.schema_arrow)).to_pandas(), str(path))
    except pa.ArrowException as error:
        raise ResultsError(f"{path} is a damaged Parquet file: {error}") from None


def _read_feather(path: Path) -> Sheet:
    try:
        refuse_if_too_long(path, feather.read_table(path, columns=[0]).num_rows)
        table = feather.read_table(path)
        return from_frame(table.select(_readable(table.schema)).to_pandas(), str(path))
    except pa.ArrowException as error:
        raise ResultsError(f"{path} is a damaged Feather file: {error}") from None


def _read_workbook(path: Path, options: Options) -> Sheet:
    """The worksheet that looks most like a table of results. A formula gives its stored value."""
    import openpyxl  # Slow to import, and few tables need it.

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_WORKBOOK_BYTES:
                limit = MAX_WORKBOOK_BYTES // 10**6
                raise ResultsError(f"{path} unpacks to over {limit} MB. Save the table as CSV.")
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns about cell styles, which we ignore.
            pages = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            return _best_worksheet(path, pages, options)
    except ResultsError:
        raise
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError, SyntaxError):
        raise ResultsError(
            f"{path} is a zip archive but no readable xlsx workbook. Save the table as CSV."
        ) from None


def _best_worksheet(path: Path, pages: list[Any], options: Options) -> Sheet:
    starts = [
        (likeness_to_header(cells, options), page, number, cells)
        for page in pages
        for number, cells in enumerate(islice(_text_rows(page), HEADER_SEARCH_ROWS), 1)
    ]
    if not starts:
        raise ResultsError(f"{path} is an empty workbook.")
    best, page, start, header = max(starts, key=lambda start: start[0])
    if rival := next((s[1] for s in starts if s[0] == best and s[1] is not page), None):
        raise ResultsError(
            f"{path} has tables on the sheets {page.title!r} and {rival.title!r}. "
            "Save the one to report as CSV."
        )
    source = f"{path}, sheet {page.title}"
    numbered = islice(enumerate(_text_rows(page), 1), start, None)
    rows = ((f"{source}, row {number}", cells) for number, cells in numbered)
    return from_rows(source, header, rows, "Give each column a heading.")


def _text_rows(page: Any) -> Iterator[list[str]]:
    page.reset_dimensions()  # Some programs state too small a size.
    for row in page.iter_rows(values_only=True):
        yield ["" if value is None else str(value) for value in row]
