import hashlib
import shutil

import pytest

from solver import InputError, Strategy

PICK = "def pick(pool, k, context):\n    return [1]\n"
LAYOUTS = {
    "a neighbour": (
        "mine:pick",
        {"mine.py": "import numpy, solver.filters\nfrom helper import pick", "helper.py": PICK},
    ),
    "a neighbour imported late, in a circle": (
        "mine:pick",
        {
            "mine.py": "def pick(*a):\n    import helper\n    return helper.pick(*a)",
            "helper.py": f"import mine\n{PICK}",
        },
    ),
    "a package": (
        "lab.cuts.mine:pick",
        {
            "lab/__init__.py": "",
            "lab/cuts/__init__.py": "",
            "lab/cuts/mine.py": "from .. import tools\npick = tools.pick",
            "lab/tools.py": PICK,
        },
    ),
    "a folder with no __init__": (
        "lab.mine:pick",
        {"lab/mine.py": "from .tools import *", "lab/tools.py": PICK},
    ),
}
layouts = pytest.mark.parametrize(("name", "files"), LAYOUTS.values(), ids=LAYOUTS)


@layouts
def test_a_copy_stands_alone_and_holds_only_what_is_imported(write, tmp_path, name, files):
    folder = write(files | {"unrelated.py": "", "solver.py": ""})
    original, copy = Strategy.parse(f"{name}+", [folder]), tmp_path / "copy"
    original.copy_source(copy)
    shutil.rmtree(folder)
    strategy = Strategy.parse(original.name, [copy])
    assert (strategy.name, strategy.source_digest) == (f"{name}+", original.source_digest)
    assert strategy.filter(None, 1, None) == [1]
    assert {str(file.relative_to(copy)) for file in copy.rglob("*.py")} == set(files)


@layouts
def test_an_edit_to_any_imported_file_changes_the_digest(write, name, files):
    digests = {Strategy.parse(name, [write(files)]).source_digest}
    for file, code in files.items():
        digests.add(Strategy.parse(name, [write({file: f"{code}\nx = 1"})]).source_digest)
    assert len(digests) == 1 + len(files)


@pytest.mark.parametrize("saved", [PICK, PICK.replace("\n", "\r\n"), f"\ufeff{PICK}"])
def test_the_digest_is_fixed_for_ever_however_the_file_is_saved(write, saved):
    strategy = Strategy.parse("mine:pick", [write({"mine.py": saved})])
    expected = hashlib.sha256(f"mine:pick\0mine\0{len(PICK)}\0{PICK}".encode()).hexdigest()
    assert strategy.source_digest == expected
    assert strategy.filter(None, 1, None) == [1]


def test_parsing_runs_nothing(write):
    folder = write({"lab/__init__.py": "1 / 0", "lab/mine.py": "1 / 0"})
    assert Strategy.parse("lab.mine:pick", [folder]).source_path == folder / "lab" / "mine.py"


def test_the_search_folders_come_before_the_path(write, monkeypatch):
    on_path, searched = write({"mine.py": PICK}, "a"), write({"mine.py": PICK}, "b")
    monkeypatch.syspath_prepend(on_path)
    assert Strategy.parse("mine:pick").source_path.parent == on_path
    assert Strategy.parse("mine:pick", [searched]).source_path.parent == searched


def distribution(name, entry):
    return {
        f"{name}-1.dist-info/METADATA": f"Name: {name}\nVersion: 1\n",
        f"{name}-1.dist-info/entry_points.txt": f"[cutsweep.filters]\n{entry}\n",
    }


def test_an_entry_point_names_an_installed_filter_which_stays_in_place(
    write, monkeypatch, tmp_path
):
    files = {"lab/__init__.py": f"import helper\n{PICK}", "helper.py": ""}
    monkeypatch.syspath_prepend(
        write(files | distribution("lab", "second = lab:pick"), "site-packages")
    )
    strategy = Strategy.parse("second+")
    strategy.copy_source(tmp_path / "copy")
    assert (strategy.name, strategy.filter(None, 1, None)) == ("second+", [1])
    assert list(strategy.source.files) == ["lab"]
    assert not (tmp_path / "copy").exists()
    with pytest.raises(InputError, match="Did you mean 'second'"):
        Strategy.parse("secnod")


def test_two_packages_that_claim_one_name_are_refused(write, monkeypatch):
    files = distribution("a", "best = a:pick") | distribution("b", "best = b:pick")
    monkeypatch.syspath_prepend(write(files))
    with pytest.raises(InputError, match="installed as 'a:pick' and 'b:pick'"):
        Strategy.parse("best")


@pytest.mark.parametrize(
    ("name", "code", "message"),
    [
        ("absent:pick", PICK, "module 'absent', which is not in .*work or on Python's path"),
        ("mine.py:pick", PICK, 'Leave out ".py"'),
        ("work/mine:pick", PICK, "with no folder"),
        ("mine:", PICK, "must read"),
        ("select:pick", PICK, "belongs to Python or to cutsweep"),
        ("analysis:pick", PICK, "belongs to Python or to cutsweep"),
        ("mine:pick", "\ndef pick(:", r"mine\.py, line 2"),
        ("mine:pick", PICK.encode("utf-16"), "Save it as UTF-8"),
        ("mine:pick", f"name = 'é'\n{PICK}".encode("cp1252"), r"mine\.py, line 1.*utf-8"),
    ],
)
def test_a_filter_that_cannot_be_read_is_refused_with_the_cause(write, name, code, message):
    with pytest.raises(InputError, match=message):
        Strategy.parse(name, [write({"mine.py": code})])
