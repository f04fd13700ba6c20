"""A case's tables from a `.mat` file, or from a dict as PYPOWER and pandapower make them."""

import io
import struct
import warnings
import zlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from solver.errors import InputError
from solver.networks.formats.tables import MAX_ENTRIES, LineError, Table
from solver.support.memory import require_gb
from solver.support.text import read_bytes

MAX_UNPACKED_BYTES = 256 * 2**20
"""Of the case in a `.mat` file. The file's other variables are never unpacked."""

# The layout of a version 5 to 7 file, from MathWorks' "MAT-File Format".
_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
_COMPRESSED = 15
_STRUCT_CLASS, _OPAQUE_CLASS = 2, 17
_PEEK_BYTES = 2**16


def read_mat_file(path: Path, wanted: Collection[str]) -> dict[str, Any]:
    """The fields of the one case in a `.mat` file.

    A file with no struct that has a field `branch` is a version 1 case, and its variables are
    returned instead. Of those, only the `wanted` ones have their values.
    """
    from scipy.io import loadmat

    data = read_bytes(path)
    try:
        data, skipped = _without_other_variables(data, wanted, path)
        with warnings.catch_warnings(action="ignore"):
            variables = loadmat(io.BytesIO(data), simplify_cells=True)
    except InputError:
        raise
    except Exception:  # SciPy has no one class for a damaged file.
        raise InputError(
            f"{path}: not a MATLAB file of version 7 or older, or a damaged one. In MATLAB or "
            "Octave, write it with: save('case.mat', 'mpc', '-v7')"
        ) from None
    cases = {k: v for k, v in variables.items() if isinstance(v, dict) and "branch" in v}
    if len(cases) > 1:
        raise InputError(f"{path}: holds several cases: {', '.join(cases)}. Save each by itself.")
    return next(iter(cases.values()), {"version": 1, **dict.fromkeys(skipped), **variables})


def struct_tables(
    fields: Mapping[str, Any], wanted: Collection[str]
) -> tuple[dict[str, Table], set[str]]:
    """The `wanted` fields as tables, and the names of the other fields that are not empty."""
    tables = {name: _table(name, fields[name]) for name in wanted if fields.get(name) is not None}
    empty = {name for name, value in fields.items() if 0 in getattr(value, "shape", ())}
    return tables, set(fields) - set(wanted) - empty


def _table(name: str, value: Any) -> Table:
    if getattr(value, "size", 0) > MAX_ENTRIES:
        raise LineError(0, f"{name} has {value.size:,} entries, and the limit is {MAX_ENTRIES:,}.")
    try:
        # pandapower keeps its branch table in complex numbers.
        matrix = np.array(value, dtype=complex, ndmin=2).real
    except (TypeError, ValueError):
        matrix = np.zeros(0)
    if matrix.ndim != 2:
        raise LineError(0, f"{name} must be a matrix of numbers, with rows of one length.")
    return Table.of(name, matrix)


@dataclass(frozen=True)
class _Variable:
    """What the first bytes of a variable in a `.mat` file say about it."""

    name: str
    is_empty: bool
    may_be_case: bool
    unpacked_bytes: int
    stored: memoryview
    is_compressed: bool

    def unpacked(self) -> bytes:
        if not self.is_compressed:
            return bytes(self.stored)
        return zlib.decompressobj().decompress(self.stored[8:], self.unpacked_bytes)


def _without_other_variables(
    data: bytes, wanted: Collection[str], path: Path
) -> tuple[bytes, list[str]]:
    """A `.mat` file with only what may be a case, and the names of the other non-empty variables.

    SciPy tells neither a variable's size nor a struct's fields before it has unpacked them.
    """
    order = _BYTE_ORDERS.get(data[_HEADER_BYTES - 4 : _HEADER_BYTES])
    if order is None:  # Version 4 has no compression, and SciPy refuses anything else.
        return data, []
    variables = list(_variables(memoryview(data), order))
    kept = [each for each in variables if each.may_be_case]
    kept += [each for each in variables if each.name in wanted and not each.may_be_case]
    size = sum(each.unpacked_bytes for each in kept)
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path}: its case takes {size / 2**20:,.0f} MB when unpacked, and the limit is "
            f"{MAX_UNPACKED_BYTES // 2**20} MB. Save only baseMVA, bus, gen, branch and gencost."
        )
    require_gb(size / 2, None, f"Reading {path}", f"{size / 2**20:,.0f} MB when unpacked")
    skipped = [each.name for each in variables if not each.is_empty and each.name not in wanted]
    return b"".join([data[:_HEADER_BYTES], *(each.unpacked() for each in kept)]), skipped


def _variables(data: memoryview, order: str) -> Iterator[_Variable]:
    start = _HEADER_BYTES
    while start < len(data):
        kind, length = struct.unpack_from(f"{order}II", data, start)
        stored, start = data[start : start + 8 + length], start + 8 + length
        head = bytes(stored[:_PEEK_BYTES])
        if kind == _COMPRESSED:
            head = zlib.decompressobj().decompress(head[8:], _PEEK_BYTES)
        # After its own tag, a variable has its flags, its dimensions, its name and its content.
        flags, at = _data_element(head, 8, order)
        array_class = struct.unpack_from(f"{order}I", flags)[0] & 0xFF
        if array_class == _OPAQUE_CLASS:
            continue
        dimensions, at = _data_element(head, at, order)
        name, at = _data_element(head, at, order)
        yield _Variable(
            name.decode("latin-1"),
            is_empty=0 in np.frombuffer(dimensions, np.int32),
            may_be_case=array_class == _STRUCT_CLASS and b"branch" in _fields(head, at, order),
            unpacked_bytes=8 + struct.unpack_from(f"{order}I", head, 4)[0],
            stored=stored,
            is_compressed=kind == _COMPRESSED,
        )


def _fields(head: bytes, start: int, order: str) -> list[bytes]:
    """The names of a struct's fields, which are padded with zero bytes to one length."""
    _, names_start = _data_element(head, start, order)
    return _data_element(head, names_start, order)[0].split(b"\0")


def _data_element(data: bytes, start: int, order: str) -> tuple[bytes, int]:
    """The content of the data element at `start`, and the start of the next one."""
    tag, length = struct.unpack_from(f"{order}II", data, start)
    if short_length := tag >> 16:  # Up to four bytes fit in the tag itself.
        return data[start + 4 : start + 4 + short_length], start + 8
    return data[start + 8 : start + 8 + length], start + 8 + length + -length % 8
