"""However a file is damaged, reading it ends in a sound network or an InputError that names it."""

import json
import random
import re

import numpy as np
import pytest

from solver import InputError, load_instance
from tests.solver.networks.formats.cases import case_text
from tests.solver.networks.formats.test_json_format import WATER

CASE = case_text(
    costs=["1 0 0 3 0 0 50 500 100 1500", "2 0 0 5 1 2 3 30 0 0"],
    after="mpc.bus_name = {'a'; 'b'}; % names\nmpc.dcline = [1 2 1 0 0 0 0 1 1 -5 9];\n"
    "k = 2;\nif k > 1\nmpc.bus(1:end, [3 4]) = mpc.bus(:, 3:4) / 2^k;\nend\n",
)
NUMBERS = ["0", "-0", "-1", "4", "0.5", "1e19", "-1e19", "1e-19", "1e-320", "1e999", "9" * 5000]
SCRAPS = [*"[]{}();,'\"%#=.-\n\t\\\0é", "...", "%{\n", "mpc.", "mpc.gen = [];", "end", "{0}"]
VALUES = [None, True, 0, -1, 1e15, 1e-300, 10**400, "", "town", "\ud800", [], [[]], {}, {"a": 1}]


def damaged_bytes(text, rng):
    for _ in range(rng.randint(1, 3)):
        if rng.random() < 0.7:
            start, end = rng.choice([found.span() for found in re.finditer(r"[-\d.]+", text)])
            new = rng.choice([*NUMBERS, "NaN", "Inf", "-Inf", "Infinity"])
        else:
            start = rng.randrange(len(text))
            end, new = start + rng.choice([0, 1, 30]), rng.choice(["", *SCRAPS])
        text = text[:start] + new + text[end:]
    data = text.encode(rng.choice(["utf-8", "utf-16", "cp1252"]))
    return data[: rng.randrange(len(data))] if rng.random() < 0.05 else data


def damaged_structure(text, rng):
    document = parent = json.loads(text)
    while True:
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        if not isinstance(parent[key], dict | list) or rng.random() < 0.2:
            break
        parent = parent[key]
    if rng.random() < 0.2:
        del parent[key]
    else:
        parent[key] = rng.choice(VALUES)
    return json.dumps(document).encode()


def assert_sound(net):
    for values in (net.demand, net.shift, net.overload_weight):
        assert np.isfinite(values).all()
    assert np.isfinite([net.injection_min, net.injection_max, net.injection_cost]).all()
    assert (net.lower <= net.upper).all() and (net.injection_min <= net.injection_max).all()
    assert (abs(net.conductance) > 0).all() and (net.capacity > 0).all()
    assert net.n_arcs and (net.tail != net.head).all()
    assert {*net.tail, *net.head, *net.injection_node} <= set(range(net.n_nodes))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rounds", [150, pytest.param(2000, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("name", "text", "damage"),
    [
        pytest.param("fuzz.m", CASE, damaged_bytes, id="matpower"),
        pytest.param("fuzz.json", WATER, damaged_bytes, id="json text"),
        pytest.param("fuzz.json", WATER, damaged_structure, id="json structure"),
    ],
)
def test_a_damaged_file_is_read_or_clearly_refused(tmp_path, name, text, damage, rounds):
    rng = random.Random(rounds)
    refused = 0
    for _ in range(rounds):
        (tmp_path / name).write_bytes(damage(text, rng))
        try:
            instance = load_instance(tmp_path / name)
            assert_sound(instance.network(rng.choice(["pglib", "matpower"]), None, "rateB", 2))
        except InputError as error:
            assert "fuzz" in str(error) and len(str(error).encode()) < 500
            refused += 1
    assert 0.05 * rounds < refused < 0.95 * rounds


def test_brackets_nested_past_the_recursion_limit_are_refused(tmp_path):
    (tmp_path / "deep.json").write_text("[" * 200_000)
    with pytest.raises(InputError, match="nest too deeply"):
        load_instance(tmp_path / "deep.json")
