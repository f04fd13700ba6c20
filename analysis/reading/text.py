"""Read CSV files as programs and spreadsheets save them, and the ARFF files of ASlib.

`decode` follows the same rules as in solver/support/text.py. The two packages may not import each
other, so tests/solver/support/test_text.py holds both to one table of cases.
"""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.errors import ResultsError
from analysis.options import Options
from analysis.reading.sheet import (
    HEADER_SEARCH_ROWS,
    Sheet,
    from_rows,
    is_comment,
    likeness_to_header,
    refuse_if_too_long,
)

MAX_BYTES = 500 * 10**6  # The file is decoded whole, in memory.

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ATTRIBUTE = re.compile(r"""(?i)\s*@attribute\s+(?:'(.*?)'|"(.*?)"|(\S+))""")


def read_text(path: Path, options: Options) -> Sheet:
    """The table in a CSV or ARFF file. `options` help to find the header row of a CSV file."""
    if path.stat().st_size > MAX_BYTES:
        raise ResultsError(f"{path} is over {MAX_BYTES // 10**6} MB. Save it as Parquet.")
    try:
        text, is_guess = decode(path.read_bytes())
        # A few bytes of a text may be undecodable, but not all, and not among zero bytes.
        is_text = "\ufffd" not in text or (bool(text.strip("\ufffd")) and "\0" not in text)
    except UnicodeDecodeError:
        is_text = False
    if not is_text:
        raise ResultsError(f"{path} is neither Parquet nor readable text. Save it as UTF-8 CSV.")
    lines = io.StringIO(text, newline=None).readlines()
    refuse_if_too_long(path, len(lines) - 1)
    is_arff = any(
        line.lstrip().lower().startswith("@relation") for line in lines[:HEADER_SEARCH_ROWS]
    )
    sheet = _read_arff(path, lines) if is_arff else _read_csv(path, lines, options)
    return replace(sheet, guessed_encoding=is_guess)


def decode(data: bytes) -> tuple[str, bool]:
    """The text in UTF-8, UTF-16, UTF-32 or Windows-1252, and whether the encoding is a guess.

    Byte-order marks and the Ctrl-Z with which DOS tools end a file are removed. Damaged UTF-16 or
    UTF-32 raises UnicodeDecodeError.
    """
    is_guess = False
    try:
        text = data.decode(_unicode_encoding(data))
    except UnicodeDecodeError as error:
        if error.encoding != "utf-8":
            raise
        data, is_guess = data.removeprefix(codecs.BOM_UTF8), True
        text = data.decode("utf-8", errors="replace")
        # A stray byte in a UTF-8 file must not garble all the accents that are sound.
        non_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
        if 2 * text.count("\ufffd") > non_ascii:
            text = data.decode("cp1252", errors="replace")
    return text.replace("\ufeff", "").rstrip("\x1a"), is_guess


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Our formats are mostly ASCII, so in UTF-16 with no mark every other byte is zero.
    for high_bytes, encoding in ((data[1::2], "utf-16-le"), (data[::2], "utf-16-be")):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    return "utf-8"


def _read_csv(path: Path, lines: list[str], options: Options) -> Sheet:
    starts = [
        (index, delimiter, _cells(line, delimiter))
        for index, line in enumerate(lines[:HEADER_SEARCH_ROWS] or [""])
        for delimiter in ",;\t|"
    ]
    start, delimiter, header = max(starts, key=lambda start: likeness_to_header(start[2], options))
    rows = _rows(path, lines, start + 1, delimiter=delimiter)
    sheet = from_rows(str(path), header, rows, f"Quote any value with a {delimiter!r}.")
    return replace(sheet, decimal_mark="," if delimiter == ";" else ".")


def _cells(line: str, delimiter: str) -> list[str]:
    text = line[: csv.field_size_limit()]
    return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])


def _read_arff(path: Path, lines: list[str]) -> Sheet:
    """SciPy's ARFF reader is not used, since it refuses the string attributes of ASlib."""
    marks = (at for at, line in enumerate(lines, 1) if line.strip().lower() == "@data")
    if (start := next(marks, None)) is None:
        raise ResultsError(f"{path} is an ARFF file with no @DATA line.")
    header = ["".join(found.groups("")) for found in map(_ATTRIBUTE.match, lines[:start]) if found]
    lines = ["\n" if line.startswith("%") else line for line in lines]
    rows = (
        (place, ["" if cell.strip() == "?" else cell.strip('"') for cell in cells])
        for place, cells in _rows(path, lines, start, quotechar="'", escapechar="\\")
    )
    return from_rows(str(path), header, rows, "Put any value with a comma in single quotes.")


def _rows(
    path: Path, lines: list[str], start: int, **dialect: Any
) -> Iterator[tuple[str, list[str]]]:
    """Each row from the line with index `start` on: its file and line, and its cells."""
    # A quote in a comment must not swallow the rows below it.
    safe = ("# \n" if is_comment(line) else line for line in lines[start:])
    reader = csv.reader(safe, skipinitialspace=True, **dialect)
    while True:
        place = f"{path}, line {start + reader.line_num + 1}"
        try:
            cells = next(reader, None)
        except csv.Error as error:
            raise ResultsError(f"{place}: {error}. Look for an unclosed quote.") from None
        if cells is None:
            return
        yield place, cells
