import json
from math import inf

import numpy as np
import pytest

import solver
from solver import Arc, Injection, InputError, Node, Outage, build_network, load_instance
from solver.networks.formats.json_format import read_network
from solver.networks.model.network import Contingency
from tests.places import ROOT
from tests.solver.networks.formats.cases import assert_same_network

EXAMPLES = ROOT / "examples" / "networks"
WATER = (EXAMPLES / "water.json").read_text()


def test_each_key_reaches_the_network():
    network = build_network(
        [Node("a"), Node("b", demand=2, shedding_cost=9), Node(3, demand=np.float32(-1))],
        [
            Arc("a", "b", conductance=-4, shift=0.1, lower=0.2, capacity=4),
            Arc("b", "a", name="valve", ideal=True, shift=0.3, capacity=2, overload_weight=7),
            Arc("b", np.int64(3), conductance=np.int64(5), upper=0, capacity=inf),
        ],
        [Injection("3", min=-6, max=-1, cost=8)],
        potential_limit=0.5,
        scenarios=[Outage(["valve", 1], weight=0.25, name="both"), Outage([], weight=2)],
    )
    assert (network.node_names, network.arc_names) == (("a", "b", "3"), ("1", "valve", "3"))
    assert network.scenarios == (Contingency((), 2), Contingency((0, 1), 0.25, "both"))
    expected = {
        "demand": [0, 2, -1],
        "tail": [0, 1, 1],
        "head": [1, 0, 2],
        "conductance": [-4, inf, 5],
        "shift": [0.1, 0.3, 0],
        "lower": [0.2, 0.3, -0.5],
        "upper": [0.5, 0.3, 0],
        "capacity": [4, 2, inf],
        "overload_weight": [0.25, 7, 0],
        "switchable": [True, True, False],
        "injection_node": [2, 1],
        "injection_min": [-6, 0],
        "injection_max": [-1, 2],
        "injection_cost": [8, 9],
        "injection_rows": [1, 2],
    }
    assert {key: getattr(network, key).tolist() for key in expected} == expected


def test_a_file_chooses_its_switches_and_always_has_the_intact_scenario():
    network = read_network(WATER, "water", "water.json")
    assert network.arc_rows[network.switchable].tolist() == [3, 5]
    assert network.scenarios == (
        Contingency((), 1, "intact"),
        Contingency((0,), 0.01, "burst main"),
    )


@pytest.mark.parametrize(
    "spec", [EXAMPLES / "water.json", EXAMPLES / "substation.json", "pglib:case89_pegase"]
)
def test_a_written_network_reads_back_the_same(tmp_path, spec):
    network = load_instance(spec).network()
    solver.write_network(network, tmp_path / "copy.json")
    copy = load_instance(tmp_path / "copy.json").network()
    assert_same_network(copy, network, but=["name", "notices", "arc_names", "base_mva"])
    assert all(copy.arc_name(arc) == network.arc_name(arc) for arc in range(network.n_arcs))


def test_the_digest_follows_the_numbers_and_not_the_names_or_layout(tmp_path):
    def digest(text):
        (tmp_path / "a.json").write_text(text, encoding="utf-16")
        return load_instance(tmp_path / "a.json").digest

    renamed = json.dumps(json.loads(WATER.replace("town", "Zürich\xa0Süd")), sort_keys=True)
    assert digest(renamed) == digest(WATER)
    edits = [("0.01", "0.02"), ("5000", "500"), ('["old valve", ', "["), ('["east', '["west')]
    assert len({digest(WATER), *(digest(WATER.replace(*edit)) for edit in edits)}) == 5


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cutsweep-network", "other", "not a network file"),
        ('"version": 1', '"version": 2', "version 2 is newer than 1. Upgrade"),
        ('"version": 1,', "", 'it needs "version": 1'),
        ('"version": 1,', '"version": 1', "line 4, column 3: not valid JSON"),
        ("0.01}", "0.01},", "not valid JSON.* no comma after a last entry"),
        ('"old valve"', r'"\u001b[2J"', "arcs entry 3: name .* no control characters"),
        ('"scenarios"', '"scenario"', "unknown key 'scenario'. Did you mean 'scenarios'"),
        ('"tail"', '"tale"', "arcs entry 1: unknown key 'tale'. Did you mean 'tail'"),
        ('"max": 65, ', "", "injections entry 1: 'max' is missing"),
        ('"max": 65', '"max": 65, "max": 6', "'max' appears twice"),
        ('"max": 65', '"max": -65', r"injections entry 1: min \(0\) is above max"),
        ('"max": 65', '"max": Infinity', "injections entry 1: max cannot be inf"),
        ('"demand": 60', '"demand": NaN', "nodes entry 5: demand cannot be nan"),
        ('"demand": 60', '"demand": "6,0"', "nodes entry 5: demand cannot be '6,0'"),
        ('"demand": 60', '"demand": true', "nodes entry 5: demand cannot be True"),
        ('"demand": 60', '"demand": -1', "nodes entry 5: a negative demand cannot be shed"),
        ('"capacity": 15', '"capacity": 0', "arcs entry 4: capacity cannot be 0"),
        ('"capacity": 15', '"capacity": NaN', "arcs entry 4: capacity cannot be nan"),
        (
            '"capacity": 15',
            '"overload_weight": 1',
            "arcs entry 4: overload_weight needs a capacity",
        ),
        ('"capacity": 15', '"lower": 30', r"arcs entry 4: lower \(30\) is above upper \(25\)"),
        ('"conductance": 3', '"conductance": 0', "arcs entry 4: give a conductance"),
        ('"ideal": true', '"ideal": true, "upper": 1', "arcs entry 3: an ideal arc takes no"),
        ('"head": "town"', '"head": "twon"', "entry 4: unknown node 'twon'. Did you mean 'town'"),
        ('"head": "town"', '"head": "old inlet"', "arcs entry 4: tail and head are both"),
        ("west main", "east main", "arcs entry 2: the name 'east main' already belongs to entry 1"),
        ('["old valve"', '["valve"', "switchable: unknown arc 'valve'"),
        ('["east main"]', '"east main"', "scenarios entry 1: failed .* must be a list"),
        ('["east main"]', '[]}, {"failed": []', "scenarios entry 2: the intact .* twice"),
        ("0.01", "-1", "scenarios entry 1: weight cannot be -1"),
        ('{"name": "reservoir"}', '"reservoir"', "nodes entry 1: .* must be an object"),
    ],
)
def test_a_fault_is_named_with_its_place(old, new, message):
    with pytest.raises(InputError, match=rf"^water\.json.*{message}"):
        read_network(WATER.replace(old, new, 1), "water", "water.json")


def test_the_constructors_are_checked_like_a_file():
    with pytest.raises(InputError, match="nodes entry 2: demand cannot be nan"):
        build_network([Node("a"), Node("b", demand=np.nan)], [Arc("a", "b", ideal=True)])


def test_a_failed_write_names_the_file(tmp_path):
    with pytest.raises(InputError, match=r"a\.json: cannot be written"):
        solver.write_network(load_instance("pglib:case5_pjm").network(), tmp_path / "no" / "a.json")
