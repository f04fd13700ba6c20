"""Parquet files, and CSV files as programs and spreadsheets save them."""

import codecs
import csv
import io
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.columns import NUMBERS, REQUIRED, canonical
from analysis.decimals import parse_numbers
from analysis.errors import ResultsError

MAX_ROWS = 2_000_000
MAX_CSV_BYTES = 500 * 10**6
_HEADER_SEARCH_LINES = 100

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKED_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TABLES = {
    b"PK\x03\x04": "a workbook or a zip archive. Save the table as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the table as CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
}


def read_table(path: Path) -> pd.DataFrame:
    """The table in a file, told apart by content. Its index names each row's place."""
    try:
        with path.open("rb") as file:
            start = file.read(4)
        for signature, advice in _NOT_TABLES.items():
            if start.startswith(signature):
                raise ResultsError(f"{path} is {advice}.")
        return _read_parquet(path) if start == b"PAR1" else _read_csv(path)
    except OSError as error:
        raise ResultsError(f"Cannot read {path}: {error.strerror or error}.") from None


def with_places(table: pd.DataFrame, source: object) -> pd.DataFrame:
    """`table` with an index that names each row in an error message."""
    if any(canonical(name) and name not in table for name in table.index.names):
        table = table.reset_index()
    return table.set_axis([f"{source}, row {row}" for row in range(1, len(table) + 1)])


def _refuse_if_too_long(path: Path, rows: int) -> None:
    if rows > MAX_ROWS:
        raise ResultsError(f"{path} has {rows:,} rows; the limit is {MAX_ROWS:,}. Split it.")


def _read_parquet(path: Path) -> pd.DataFrame:
    try:
        with pq.ParquetFile(path) as file:
            _refuse_if_too_long(path, file.metadata.num_rows)
            wanted = [name for name in file.schema_arrow.names if canonical(name)]
            return with_places(file.read(columns=wanted).to_pandas(), path)
    except pa.ArrowException as error:
        raise ResultsError(f"{path} is a damaged Parquet file: {error}") from None


def _read_csv(path: Path) -> pd.DataFrame:
    if path.stat().st_size > MAX_CSV_BYTES:
        raise ResultsError(f"{path} is over {MAX_CSV_BYTES // 10**6} MB. Save it as Parquet.")
    text, encoding = _decode(path)
    lines = io.StringIO(text, newline=None).readlines()
    _refuse_if_too_long(path, len(lines) - 1)
    start, delimiter, header = _find_header(path, lines)
    rows = dict(_rows(path, lines, start, delimiter, header))
    table = pd.DataFrame(list(rows.values()), index=list(rows), columns=header, dtype=object)
    table = table.loc[:, [bool(name) for name in header]]
    numbers = [name for name in NUMBERS if header.count(name) == 1]
    table[numbers] = parse_numbers(table[numbers], "," if delimiter == ";" else ".")
    return table.assign(guessed_encoding=encoding == "cp1252")


def _decode(path: Path) -> tuple[str, str]:
    """The file's text and its encoding."""
    data = path.read_bytes()
    encodings = [name for mark, name in _MARKED_ENCODINGS.items() if data.startswith(mark)]
    if not encodings and data[:100].count(0) > 10:
        encodings = ["utf-16-be" if data.index(b"\0") % 2 == 0 else "utf-16-le"]
    for encoding in encodings[:1] or ["utf-8", "cp1252"]:
        try:
            return data.decode(encoding).replace("\ufeff", "").rstrip("\x1a"), encoding
        except UnicodeDecodeError:
            continue
    raise ResultsError(f"{path} is neither Parquet nor readable text. Save it as UTF-8 CSV.")


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    """The header's line index, its delimiter, and its columns with "" for those we ignore."""
    nearest: list[str] = []
    for index, line in enumerate(islice(lines, _HEADER_SEARCH_LINES)):
        for delimiter in ",;\t|":
            text = line[: csv.field_size_limit()]
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
            header = [canonical(cell) or "" for cell in cells]
            found = [name for name in REQUIRED if name in header]
            if len(found) == len(REQUIRED):
                return index, delimiter, header
            nearest = max(nearest, found, key=len)
    raise ResultsError(f"{path}: {lacking_columns(nearest)}")


def lacking_columns(found: list[str]) -> str:
    lacking = ", ".join(name for name in REQUIRED if name not in found)
    return f"found no column named {lacking}. A table of results needs {', '.join(REQUIRED)}."


def _rows(
    path: Path, lines: list[str], start: int, delimiter: str, header: list[str]
) -> Iterator[tuple[str, list[str]]]:
    """Each row's place and cells, without blank rows and the headers of joined files."""
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    titles = next(reader)
    width = len(header)
    named = max(index for index, title in enumerate(titles, 1) if title.strip())
    while True:
        place = f"{path}, line {start + reader.line_num + 1}"
        try:
            cells = next(reader, None)
        except csv.Error as error:
            raise ResultsError(f"{place}: {error}. Look for an unclosed quote.") from None
        if cells is None:
            return
        if cells == titles or not "".join(cells).strip():
            continue
        if any(cell.strip() for cell in cells[named:]):
            raise ResultsError(
                f"{place} has more cells than the header. Quote any value with a {delimiter!r}."
            )
        yield place, cells[:width] + [""] * (width - len(cells))
