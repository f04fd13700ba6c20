"""An LP file is read as its author meant it, or refused with its line."""

from math import inf

import pytest

from solver import InputError
from solver.backends.highs import new_highs
from solver.stochastic.existing.instance import read_model_file

TEXT = "Minimize\n obj: x + 2 y\nSubject To\n c: x + y >= 1\nEnd\n"


@pytest.fixture
def read(tmp_path):
    def read_edited(old, new):
        assert old in TEXT
        (tmp_path / "model.lp").write_text(TEXT.replace(old, new), encoding="utf-8")
        return read_model_file(tmp_path / "model.lp")

    return read_edited


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Minimize\n obj:", "\ufeff\\* From Pyomo *\\\n\nmin \nobj:\n+1"),
        ("x + 2 y", "3x+.2e1y-2*x"),
        ("x + 2 y", "x - - 2\n y"),
        ("Subject To\n c:", "s.t. gen :"),
        ("Subject To\n c:", "SUBJECT  TO:\n"),
        ("Subject To", "Subject To\nLazy Constraints 2"),
        ("x + y >= 1", "x + 3 + y => 4 \\ A constant moves to the right."),
        ("x + y >= 1", "1 <= x + y"),
        ("x + y >= 1", "1 < x + y < +INF"),
        ("x + y >= 1", "1e30 >= x + y >= 1"),
        ("End\n", "User Cuts\n x >= 0\nbin\ngen\nsemi\nend"),
        ("\n", "\r\n"),
    ],
)
def test_spellings_of_one_model(read, old, new):
    assert read(old, new).digest() == read("", "").digest()


@pytest.mark.parametrize(
    ("section", "lower", "upper", "integer"),
    [
        ("Bounds\n x free", -inf, inf, False),
        ("Bounds\n -Infinity <= x <= -2", -inf, -2, False),
        ("Bounds\n 3 >= x y <= 1\n x >= -1", -1, 3, False),
        ("Bounds\n x = 2", 2, 2, False),
        ("Generals\n x", 0, inf, True),
        ("Bounds\n -3 <= x <= 5\nBinaries x", 0, 1, True),
        ("Binaries\n x\nBounds\n x = 1", 1, 1, True),
    ],
)
def test_bounds_and_kinds(read, section, lower, upper, integer):
    model = read("End", f"{section}\nEnd")
    assert (model.lower[0], model.upper[0], model.integer[0]) == (lower, upper, integer)


def test_constants_and_empty_rows(read):
    model = read("y\nSubject To\n", "y + 3 - 1\nSubject To\n e: <= 3\n x >= 2 f: 0 x = 0\n")
    assert (model.constant, list(model.row_names)) == (2, ["e", "R1", "f", "c"])
    assert model.row_lower[0] <= 0 <= model.row_upper[0] and list(model.row_lower[1:]) == [2, 0, 1]


@pytest.mark.parametrize(
    "name", ["x[1,-2]", "x(a-b)", "gen", "bin", "inflow", "e1", "débit", "_a.b"]
)
def test_names(read, name):
    model = read("1\nEnd", f"1\n {name} + x <= 9\nBounds\n {name} <= 4\nGenerals\n {name}\nEnd")
    assert (model.variable_names[2], model.upper[2], model.integer[2]) == (name, 4, True)


def test_a_hyphen_is_part_of_a_name_only_in_a_file_that_gurobi_wrote(read):
    start, mark = "Minimize\n obj: x", "\\ LP format - for model browsing. Use MPS format.\n"
    assert read(start, f"{start}-z").variable_names == ["x", "z", "y"]
    assert read(start, f"{mark}{start}-z").variable_names == ["x-z", "y", "x"]


def test_a_misspelt_declaration_gets_a_notice(read):
    assert "such as 'xx'" in read("End", "Binaries\n xx\nEnd").notices[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Minimize\n obj:", "max:", "line 1: .* must begin with Minimize or Maximize"),
        (TEXT, "", "must begin with"),
        ("+ 2 y", "2 y", "line 2: '2' stands where .* a sign"),
        ("+ 2 y", "+ 1,5 y", "line 2: ',' stands"),
        ("+ 2 y", "+ −y", "line 2: '−' stands"),
        ("+ 2 y", "+ 1e20 y", "a coefficient of 'y'"),
        ("+ 2 y", "\n second: y", "line 3: .* second objective"),
        ("End", "Maximize\n y\nEnd", "line 5: .* second objective"),
        (">= 1", ">= y", "line 4: 'y' stands where .* a number"),
        (">= 1", ">= 2 y\n + x >= 1", "line 4: .* a right-hand side is one number"),
        ("+ y >=", "+ inf >=", "line 4: .* infinite term"),
        ("+ y >=", "* y >=", "line 4: .* quadratic"),
        ("c: x", "c: 0 <= x", "line 4: a range must read"),
        ("End", "", "Is the file cut short"),
        (">= 1\nEnd\n", ">=", "Is it cut short"),
        ("End", "End\nBounds", "line 6: the model goes on after End"),
        ("End", "Bounds\n x <= -1\nEnd", "'x' allow no value"),
        ("End", "Bounds\n 0 <= x >= 1\nEnd", "line 6: two bounds must read"),
        ("End", " x + gen >= 0\nBinaries\ngen\nEnd", "line 7: 'gen' may be a heading"),
    ],
)
def test_refusals(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(old, new)


def test_a_file_that_highs_wrote(read, tmp_path):
    model = read("End", " d: x - y <= 2.5\nBounds\n y free\nBinaries\n x\nEnd")
    highs = new_highs()
    highs.readModel(str(tmp_path / "model.lp"))
    highs.writeModel(str(tmp_path / "highs.lp"))
    assert read_model_file(tmp_path / "highs.lp").digest() == model.digest()
