"""Reading takes time and memory by the size of the file, whatever its code or its variables."""

import json

import numpy as np
import pytest
from scipy.io import savemat

from solver import InputError, load_instance
from solver.errors import TooLargeForMemoryError
from solver.networks.formats import parts, structs
from solver.networks.formats.matlab import expressions
from solver.networks.formats.matlab.script import read_tables
from tests.solver.networks.formats.cases import assert_same_network, bus, case_text, parse
from tests.solver.networks.formats.test_structs import BASE, PPC
from tests.solver.support.memory_use import at_most, leave_free

MANY_VARIABLES = "".join(f"a{i} = 1:1e5;\n" for i in range(95, 195))
MANY_SMALL_VARIABLES = "".join(f"a{i} = 1:999;\n" for i in reversed(range(1500)))
LONG_SUM = "a = 1:1e4;\na99 = a" + "+a" * 2000 + ";\n"


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr(expressions, "MAX_HELD_ENTRIES", 500_000)
    monkeypatch.setattr(expressions, "BASE_WORK", 1_000_000)
    monkeypatch.setattr(expressions, "WORK_PER_CHARACTER", 1)


@pytest.mark.parametrize(
    ("code", "limit"),
    [
        (MANY_VARIABLES, "all values together may have 500,000"),
        (MANY_SMALL_VARIABLES, "all values together may have 500,000"),
        (LONG_SUM, "all values together may have 500,000"),
        ("a99 = 1:1e5;\n" * 20, "code may compute 1,00"),
    ],
    ids=["many variables", "many small variables", "a long sum", "many statements"],
)
def test_code_past_a_limit_matters_only_if_a_table_uses_it(small_budget, code, limit):
    with at_most(8):
        assert_same_network(parse(case_text(after=code)), parse(case_text()))
    with pytest.raises(InputError, match=f"'a99' is not understood .*{limit}"):
        parse(case_text(after=f"{code}mpc.bus(2, 3) = a99(1, 1);"))


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("mpc.bus(1:1e8, 3) = 0;", "10,000,000 entries at most"),
        ("mpc.baseMVA = " + "(" * 1000 + "100" + ")" * 1000, "nest too deeply"),
        ("mpc.baseMVA = " + "-" * 2000 + "100", "nest too deeply"),
        ("k = find(1:1e5);\nmpc.bus = k;", "bus has 1 columns and needs 13"),
    ],
    ids=["an index", "brackets", "signs", "a tall table"],
)
def test_oversized_code_is_refused_in_little_memory(code, message):
    with at_most(6), pytest.raises(InputError, match=message):
        parse(case_text(after=code))


def test_a_value_that_does_not_fit_in_the_memory_is_not_computed(monkeypatch):
    leave_free(monkeypatch, 20)
    with at_most(2), pytest.raises(InputError, match="do not fit in the memory"):
        parse(case_text(after="mpc.bus = 1:1e7;"))


def test_an_edit_costs_no_work_for_the_rest_of_its_table(small_budget):
    edits = "".join(f"mpc.bus({i}, 3) = mpc.bus({i}, 1) / 2;\n" for i in range(1, 501))
    text = case_text(buses=map(bus, range(1, 501)), after=edits)
    assert list(read_tables(text, ["bus"])[0]["bus"].rows[:, 2]) == list(np.arange(1, 501) / 2)


def test_an_edit_leaves_an_earlier_copy_of_its_table_alone():
    code = (
        "saved = mpc.bus; mpc.bus(2, 3) = 5; mpc.bus = saved; mpc.bus(3, 3) = 1; mpc.bus = saved;"
    )
    assert_same_network(parse(case_text(after=code)), parse(case_text()))


def test_the_other_variables_of_a_workspace_are_never_unpacked(tmp_path):
    large = np.zeros((1000, 1000))
    variables = {"H": large, "mpc": PPC, "results": {"history": large}}
    savemat(tmp_path / "a.mat", variables, do_compression=True)
    with at_most(2):
        assert load_instance(tmp_path / "a.mat").digest == BASE.digest


def test_a_packed_case_past_a_limit_is_refused_before_it_is_unpacked(tmp_path, monkeypatch):
    path = tmp_path / "a.mat"
    savemat(path, {"mpc": PPC | {"bus": np.zeros((80_000, 13))}}, do_compression=True)
    leave_free(monkeypatch, 10)
    with at_most(2), pytest.raises(TooLargeForMemoryError, match="8 MB when unpacked"):
        load_instance(path)
    monkeypatch.setattr(structs, "MAX_UNPACKED_BYTES", 4 * 2**20)
    with at_most(2), pytest.raises(InputError, match="8 MB when unpacked, and the limit is 4 MB"):
        load_instance(path)


def test_a_long_list_of_bad_entries_is_refused_at_its_first(tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "_BATCH", 100)
    nodes = [{"name": name} for name in range(101)] + 50_000 * [0]
    network = {"format": "cutsweep-network", "version": 1, "nodes": nodes, "arcs": []}
    (tmp_path / "a.json").write_text(json.dumps(network))
    with at_most(3), pytest.raises(InputError, match="nodes entry 102: it cannot be 0"):
        load_instance(tmp_path / "a.json")


@pytest.mark.parametrize("name", ["a.m", "a.json"])
def test_text_that_cannot_fit_is_refused_before_it_is_parsed(tmp_path, monkeypatch, name):
    (tmp_path / name).write_text("[" + "1;\n" * 100_000)
    leave_free(monkeypatch, 5)
    with pytest.raises(TooLargeForMemoryError, match=f"Reading .*{name} needs"):
        load_instance(tmp_path / name)
