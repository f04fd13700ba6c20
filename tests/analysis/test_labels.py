"""How a label is read and written, and which labels a name means."""

import pytest

from analysis import ResultsError
from analysis.labels import Label, find_configuration, is_default, labels_named

DEFAULTS = {"backend": "gurobi", "cut_age": None, "gap": 1e-4, "limit": 3600.0, "warm": False}
GRID = [f"x backend={name} budget={n}" for name in ("gurobi", "scip") for n in (1, 2)]


@pytest.mark.parametrize(
    ("text", "name", "settings"),
    [
        ("hybrid+", "hybrid+", {}),
        ("screen reference", "screen reference", {}),
        ("a=b", "a=b", {}),
        ("x budget=10|50 tag=new code", "x", {"budget": "10|50", "tag": "new code"}),
        ("x solver_options.limits/gap=0", "x", {"solver_options.limits/gap": "0"}),
        ("x source=3fa2 source=old", "x", {"source": "old"}),
        ("x tag=", "x", {"tag": ""}),
    ],
)
def test_a_label_is_written_as_it_was_read(text, name, settings):
    label = Label.parse(text)
    assert (label.name, label.settings, str(label)) == (name, settings, text)


@pytest.mark.parametrize(
    ("key", "text", "expected"),
    [
        ("gap", "0.0001", True),
        ("gap", "1e-04", True),
        ("gap", "0.0001|0.01", False),
        ("limit", "3600", True),
        ("warm", "FALSE", True),
        ("warm", "true", False),
        ("cut_age", "unset", True),
        ("cut_age", "0", False),
        ("backend", "gurobi", True),
        ("backend", "scip", False),
        ("unknown", "", False),
    ],
)
def test_a_default_is_known_however_it_is_spelt(key, text, expected):
    assert is_default(key, text, DEFAULTS) == expected
    short = Label("x", ((key, text), ("other", "1"))).without_defaults(DEFAULTS)
    assert str(short) == ("x other=1" if expected else f"x {key}={text} other=1")


@pytest.mark.parametrize(
    ("name", "labels", "meant"),
    [
        ("x", GRID, GRID),
        ("X budget=2", GRID, GRID[1::2]),
        ("x budget=2 backend=SCIP", GRID, GRID[3:]),
        ("x budget=3", GRID, []),
        ("x", ["x a=1", "x"], ["x"]),
        ("x", ["X", "x"], ["x"]),
        ("x", ["x+", "x y"], []),
    ],
)
def test_a_name_fits_the_labels_that_have_its_settings(name, labels, meant):
    found = labels_named(Label.parse(name), list(map(Label.parse, labels)))
    assert list(map(str, found)) == meant


@pytest.mark.parametrize(
    ("name", "labels", "meant"),
    [
        ("x budget=2", GRID, "x backend=gurobi budget=2"),
        ("x backend=scip", GRID[:3], "x backend=scip budget=1"),
        ("x backend=gurobi", ["x", "x warm=true"], "x"),
    ],
)
def test_a_name_means_the_configuration_whose_other_settings_are_defaults(name, labels, meant):
    assert str(find_configuration(name, list(map(Label.parse, labels)), DEFAULTS)) == meant


@pytest.mark.parametrize(
    ("name", "words"),
    [("x backend=scip", "fits several configurations"), ("y", "not a configuration.*'x backend=")],
)
def test_a_name_that_means_several_or_none_is_refused(name, words):
    with pytest.raises(ResultsError, match=words):
        find_configuration(name, list(map(Label.parse, GRID)), DEFAULTS)
