import codecs
import gzip

import pytest

from analysis.reading import text as results_text
from solver.errors import InputError
from solver.support import text
from solver.support.text import read_text

TEXT = "% Zürich – 5 € at 30°\nmpc.baseMVA = 100;\n"


# The bytes, the text that they stand for, and whether the encoding is a guess.
CASES = {
    "empty": (b"", "", False),
    "utf-8": (TEXT.encode(), TEXT, False),
    "utf-8 marked": (TEXT.encode("utf-8-sig"), TEXT, False),
    "two marked files joined": (2 * TEXT.encode("utf-8-sig"), 2 * TEXT, False),
    "utf-16-le": (TEXT.encode("utf-16-le"), TEXT, False),
    "utf-16-be": (TEXT.encode("utf-16-be"), TEXT, False),
    "short utf-16": ("a,b".encode("utf-16-le"), "a,b", False),
    **{
        f"{name} marked": (f"\ufeff{TEXT}".encode(name), TEXT, False)
        for name in ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
    },
    "ctrl-z": (TEXT.encode() + b"\x1a", TEXT, False),
    "windows": (TEXT.encode("cp1252"), TEXT, True),
    "windows with a false mark": (codecs.BOM_UTF8 + TEXT.encode("cp1252"), TEXT, True),
    "a byte that windows lacks": (b"caf\xe9 \x81", "café \ufffd", True),
    "a stray byte in utf-8": ("Zürich ".encode() + b"\xe9", "Zürich \ufffd", True),
    "a stray byte in ascii": (b"Zurich \xe9", "Zurich é", True),
}
both_decoders = pytest.mark.parametrize("decode", [text.decode, results_text.decode])


@both_decoders
@pytest.mark.parametrize("case", CASES)
def test_both_decoders_follow_one_table(decode, case):
    data, expected, is_guess = CASES[case]
    assert decode(data) == (expected, is_guess)


@both_decoders
@pytest.mark.parametrize("encoding", ["utf-16", "utf-32"])
def test_both_decoders_refuse_wide_text_that_is_cut_short(decode, encoding):
    with pytest.raises(UnicodeDecodeError):
        decode(TEXT.encode(encoding)[:-1])


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_line_ends_and_compression_leave_the_text_as_it_is(tmp_path, newline, pack):
    (tmp_path / "a.m").write_bytes(pack(TEXT.replace("\n", newline).encode("utf-16")))
    assert read_text(tmp_path / "a.m") == TEXT


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"PK\x03\x04\x00\x00 an archive", "not a text file"),
        (TEXT.encode("utf-16")[:-1], "damaged"),
        (gzip.compress(TEXT.encode())[:-9], "a damaged gzip file"),
        (gzip.compress(TEXT.encode())[:-8] + bytes(8), "a damaged gzip file"),
    ],
    ids=["binary", "utf-16", "gzip cut short", "gzip checksum"],
)
def test_bytes_that_are_not_text_are_refused(tmp_path, data, cause):
    (tmp_path / "a.m").write_bytes(data)
    with pytest.raises(InputError, match=rf"a\.m: {cause}"):
        read_text(tmp_path / "a.m")


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.m: no such file"):
        read_text(tmp_path / "gone.m")
    with pytest.raises(InputError, match="cannot be read: Is a directory"):
        read_text(tmp_path)


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "huge.m").open("wb") as file:
        file.truncate(text.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 64 MB"):
        read_text(tmp_path / "huge.m")


def test_unpacking_stops_at_the_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 2**20)
    # Unpacking any further would meet the damaged end, and give another message.
    (tmp_path / "a.gz").write_bytes(gzip.compress(b" " * 2**22)[:-9])
    with pytest.raises(InputError, match="limit of 1 MB when unpacked"):
        read_text(tmp_path / "a.gz")
