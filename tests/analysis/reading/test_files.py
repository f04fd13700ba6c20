import re

import pandas as pd
import pytest

from analysis import ResultsError, report
from analysis.options import Options
from analysis.reading import sheet
from analysis.reading.runs import load_runs
from tests.analysis.support import findings, run, table

CLEAN = (
    "instance,strategy,status,time_s\n"
    "Zürich,default,optimal,1234.5\n"
    "007,hybrid,time_limit,0.25\n"
    "NA,hybrid,error,\n"
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER = CLEAN.splitlines(keepends=True)[0]
FORMS = {
    "clean": CLEAN.encode(),
    "semicolons": CLEAN.replace(",", ";").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "decimal commas": EUROPEAN.encode(),
    "thousands dots": EUROPEAN.replace("1234", "1.234").encode(),
    "thousands spaces": EUROPEAN.replace("1234", "1\u202f234").encode(),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').encode(),
    "exponent": EUROPEAN.replace("1234,5", "1,2345E+03").encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": EUROPEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "decomposed accents": CLEAN.replace("ü", "u\u0308").encode(),
    "title": ('Results; "May, 2026\n\n' + CLEAN).encode(),
    "sep line": ("sep=;\n" + EUROPEAN).encode(),
    "letter case": CLEAN.replace(HEADER, "INSTANCE,Strategy,Status,Time (s)\n")
    .replace("time_limit", "Time Limit")
    .encode(),
    "colour codes": CLEAN.replace("007", "\x1b[32m007\x1b[0m\0").encode(),
    "padding": CLEAN.replace(",", " , ").encode(),
    "empty rows and columns": (CLEAN.replace("\n", ",,\n\n") + ",,,\n").encode(),
    "joined files": CLEAN.replace("NA,", HEADER + "NA,").encode(),
    "comments": ("# instance, strategy\n" + CLEAN.replace("007", '# a,"b\n#c\n007')).encode(),
    "fenced": f"```csv\n{CLEAN}```\n".encode(),
    "totals": (CLEAN + "Geo. mean,,,17.5\n,Total,,1234.75\n").encode(),
    "usual headings": CLEAN.replace(HEADER, "Problem,Solver,Result,Run time [sec]\n").encode(),
    "milliseconds": CLEAN.replace("time_s", "time_ms")
    .replace("1234.5", "1234500")
    .replace("0.25", "250")
    .encode(),
    "arff": (
        "% ASlib\n@relation r\n@attribute instance_id string\n@attribute 'algorithm' string\n"
        "@attribute runstatus {ok}\n@attribute runtime numeric\n@data\n% it's a comment\n"
        "'Zürich',default,ok,1234.5\n007,hybrid,timeout,0.25\nNA,hybrid,crash,?\n"
    ).encode(),
    "blank as NA": CLEAN.replace("error,", "error,#N/A").encode(),
}


def read(results):
    return load_runs(results, Options())[0].drop(columns="source")


def load(tmp_path, content):
    path = tmp_path / "runs.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read(path)


@pytest.mark.parametrize("form", FORMS)
def test_csv_reads_the_same_however_it_was_saved(tmp_path, form):
    runs = load(tmp_path, FORMS[form])
    assert list(runs["instance"]) == ["Zürich", "007", "NA"]
    assert list(runs["config"]) == ["default", "hybrid", "hybrid"]
    assert list(runs["status"]) == ["optimal", "time_limit", "error"]
    assert list(runs["time_s"].fillna(-1)) == [1234.5, 0.25, -1]


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (["1.234", "2,5"], [1234, 2.5]),
        (["1.234", "2.5"], [1.234, 2.5]),
        (["1,234", "2"], [1.234, 2]),
        (["1,234", "2.5"], [1234, 2.5]),
        (["1.234", "12.500"], [1.234, 12.5]),
    ],
)
def test_other_numbers_decide_between_thousands_and_decimals(tmp_path, cells, seconds):
    rows = "".join(f"a;b;optimal;{cell}\n" for cell in cells)
    assert list(load(tmp_path, HEADER.replace(",", ";") + rows)["time_s"]) == seconds


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no column named instance, strategy, status, time_s"),
        ("instance,strategy,status,ticks\na,b,optimal,1\n", "--column time_s=HEADING"),
        (HEADER, "no rows"),
        (HEADER + "a,b,optimal,1,5\n", "line 2 has more cells"),
        (HEADER + "\na,b,optimal,3 min\n", "line 3: time_s is '3 min', which is not a number"),
        (HEADER + 'a,b,optimal,"1,234"\nc,b,optimal,7\n', "line 2: time_s is '1,234', which may"),
        (HEADER + "a,b,optimal,-1\n", "line 2: time_s is -1.0"),
        (HEADER + "a,b,optimal,\n", "line 2: time_s is empty"),
        (HEADER + "a,b,optimal,inf\n", "needs a finite time"),
        (HEADER + "a,b,,1\n", "line 2: status is empty"),
        (HEADER + ",b,optimal,1\n", "line 2: instance is empty"),
        (HEADER + 'a,b,error,\n"c,b,optimal,1\nd,b,optimal,1\n', "line 3: strategy is empty"),
        ("instance,strategy,status,time_s,Time_S\na,b,optimal,1,2\n", "two columns named time_s"),
        (b"PK\x03\x04...", "Save the table as CSV"),
        (b"ARROW1 cut short", "damaged Feather"),
        ("@relation r\n", "no @DATA"),
        (b"PAR1 cut short", "damaged Parquet"),
        (b"\x81\x8d\x90", "neither Parquet nor readable text"),
    ],
)
def test_bad_files_are_refused_with_the_place_and_the_cause(tmp_path, content, message):
    with pytest.raises(ResultsError, match=r"runs\.csv.*" + re.escape(message)):
        load(tmp_path, content)


@pytest.mark.parametrize(("encoding", "is_warned"), [("cp1252", True), ("utf-8", False)])
def test_names_read_in_a_guessed_code_page_are_pointed_out(tmp_path, encoding, is_warned):
    (tmp_path / "runs.csv").write_text(CLEAN, encoding=encoding)
    assert ("Zürich" in findings(report(tmp_path / "runs.csv"), "encoding")) == is_warned


def test_durations_are_not_mistaken_for_seconds():
    with pytest.raises(ResultsError, match="not a number"):
        read(table(run(time_s=pd.Timedelta(seconds=3))))


def test_a_file_that_is_not_there(tmp_path):
    with pytest.raises(ResultsError, match=r"Cannot read .*nothing\.csv: No such file"):
        read(tmp_path / "nothing.csv")


def test_too_many_rows_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sheet, "MAX_ROWS", 2)
    with pytest.raises(ResultsError, match="3 rows; the limit is 2"):
        load(tmp_path, CLEAN)


def test_parquet_and_frames_read_alike_whatever_their_types_and_index(tmp_path):
    frame = table(run(7, seed=1, opened=[1, 2]), run(8, status="timeout", time_s=None, seed=None))
    fancy = frame.astype({"strategy": "category", "time_s": "Float64", "seed": "Int64"})
    fancy.set_index("instance").to_parquet(tmp_path / "runs.parquet")
    fancy.to_feather(tmp_path / "runs.feather")
    plain = read(frame)
    assert list(plain["instance"]) == ["7", "8"]
    assert list(plain["seed"]) == ["1", ""]
    for source in (fancy, tmp_path / "runs.parquet", tmp_path / "runs.feather"):
        runs = read(source)
        assert list(runs.pop("opened")[0]) == [1, 2]
        pd.testing.assert_frame_equal(runs, plain.drop(columns="opened"))
