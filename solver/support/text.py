"""Read a user's file as bytes or as text, whatever its encoding, within a limit of size.

analysis/reading/text.py decodes results tables by the same rules. The two packages may not import
each other, so tests/solver/support/test_text.py holds both to one table of cases.
"""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from solver.errors import InputError

MAX_FILE_BYTES = 64 * 2**20
"""Over twice the largest PGLib case, which has 78,484 buses."""

_GZIP_MAGIC = b"\x1f\x8b"
# UTF-32 comes first, because its little-endian mark starts like that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def without_gz(path: Path) -> Path:
    """`path` without a final `.gz`."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def ending(path: Path) -> str:
    """The ending that tells a file's format, in lower case: ".mps" for "A.MPS.gz"."""
    return without_gz(path).suffix.lower()


def read_bytes(path: str | Path) -> bytes:
    """The content of a file, unpacked if it is compressed with gzip.

    Raises:
        InputError: The file cannot be read, or its content is over MAX_FILE_BYTES.
    """
    data = bytearray()
    try:
        with Path(path).open("rb") as file:
            is_compressed = file.peek(2).startswith(_GZIP_MAGIC)
            source = gzip.GzipFile(fileobj=file) if is_compressed else file
            while len(data) <= MAX_FILE_BYTES and (piece := source.read(2**18)):
                data += piece
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: a damaged gzip file. Is it cut short?") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a valid file name.") from None
    if len(data) > MAX_FILE_BYTES:
        when = " when unpacked" if is_compressed else ""
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 2**20} MB{when}.")
    return bytes(data)


def read_text(path: str | Path, notices: list[str] | None = None) -> str:
    """The text of a file, with plain newlines.

    If the encoding had to be guessed, a sentence that says so is appended to `notices`.

    Raises:
        InputError: The file cannot be read, is too large, or is not text.
    """
    try:
        text, is_guess = decode(read_bytes(path))
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: damaged {error.encoding} text. Save it as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path}: not a text file. Save it as plain text in UTF-8.")
    if is_guess and notices is not None:
        notices.append(
            f"{Path(path).name} is not UTF-8, and was read with words such as "
            f"{', '.join(map(repr, _doubtful_words(text)))}. If those are garbled, save it as "
            "UTF-8."
        )
    return text.replace("\r\n", "\n").replace("\r", "\n")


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


def _doubtful_words(text: str) -> list[str]:
    """The first three words whose reading depends on the encoding."""
    doubtful = "\ufffd" if "\ufffd" in text else "[^\0-\x7f]"
    first = re.search(doubtful, text)
    start = max(first.start() - 20, 0) if first else 0
    words = re.findall(rf"\w{{0,20}}(?:{doubtful}+\w{{0,20}})+", text[start : start + 10**5])
    return [word[:40] for word in dict.fromkeys(words)][:3]
