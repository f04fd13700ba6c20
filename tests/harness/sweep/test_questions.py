"""The `[[compare]]` tables, and the warning about too few instances."""

import pytest

from harness.collect import collect
from harness.folder.merge import merge
from harness.folder.sweep_folder import SweepFolder
from harness.sweep.matrix import expand
from harness.sweep.questions import check_questions, design_warnings
from harness.sweep.sweepfile import read_sweep
from solver.errors import InputError
from tests.harness.support import write_case

KEYS = {
    "instances": "*.m",
    "strategies": ["default", "hybrid", "paper"],
    "configurations": {"paper": {"parameters": {"big_m": "global"}}},
}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    write_case(tmp_path / "a.m", 50)
    write_case(tmp_path / "b.m", 60)
    monkeypatch.chdir(tmp_path)


def sweep(*pairs, **keys):
    return read_sweep({**KEYS, "compare": [{"pairs": pairs}] if pairs else None, **keys})


def prepare(out, *pairs, **keys):
    made = sweep(*pairs, **keys)
    return SweepFolder.prepare(made, expand(made), out)


def resolved(made):
    pairs = check_questions(made.questions, expand(made))
    return [(str(first), str(second), n) for first, second, n in pairs]


def warnings(made):
    return design_warnings(made, expand(made))


def test_a_side_is_a_name_a_label_or_the_reference():
    pairs = ["paper vs reference", "hybrid backend=scip vs. Default", "screen reference vs hybrid"]
    blocks = [{}, {"instances": "a.m", "strategies": "hybrid", "parameters": {"backend": "scip"}}]
    assert resolved(sweep(*pairs, reference=True, runs=blocks)) == [
        ("paper", "reference", 2),
        ("hybrid backend=scip", "default backend=gurobi", 1),
        ("screen reference", "hybrid backend=gurobi", 2),
    ]


def test_each_value_of_a_problem_parameter_is_an_instance_and_a_seed_is_none():
    axes = {"max_switches": [0, 1, 2], "seed": "0..4"}
    question = {"pairs": "paper vs default", "instances": "a*"}
    assert resolved(sweep(parameters=axes, compare=[question])) == [("paper", "default", 3)]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"compare": {"pairs": "paper vs default"}}, "write [[compare]], with two pairs"),
        ({"compare": ["paper vs default"]}, "each question is a [[compare]] table"),
        ({"compare": [{"pairs": ["paper vs default"] * 201}]}, "at most 200"),
        ({"compare": [{"question": "Why?"}]}, "[[compare]] 1: the key 'pairs' is missing"),
        ({"compare": [{"pair": "a vs b"}]}, "Did you mean 'pairs'?"),
        ({"compare": [{"pairs": ["paper", "default"]}]}, 'as "A vs B"'),
        ({"compare": [{"pairs": [["paper", "default"]]}]}, 'as "A vs B"'),
        ({"compare": [{"pairs": "papr vs default"}]}, "'papr' is not a configuration"),
        ({"compare": [{"pairs": "paper vs Paper"}]}, "both sides mean 'paper'"),
        ({"compare": [{"pairs": "paper vs reference"}]}, "`reference = true` adds them"),
        ({"compare": [{"pairs": "paper vs default", "instances": "*.m"}]}, "no file ending"),
        (
            {"compare": [{"pairs": "paper vs default"}], "parameters": {"budget": [5, 9]}},
            "'paper budget=5', 'paper budget=9'",
        ),
        (
            {
                "compare": [{"pairs": "paper vs default"}],
                "configurations": {"paper": {"parameters": {"max_switches": 2}}},
            },
            "'paper vs default': the two sides have no instance in common",
        ),
        ({"report": {"measure": "iteration"}}, "measure = 'iteration' is not valid"),
        ({"report": {"penalty": 0.5}}, "penalty = 0.5 is not valid"),
        ({"report": {"penalty": 2, "measure": "nodes"}}, "applies to time_s only"),
    ],
)
def test_a_mistake_is_found_when_the_file_is_read(keys, words):
    with pytest.raises(InputError) as caught:
        sweep(**keys)
    assert words in str(caught.value)


def test_questions_are_stored_and_can_change_without_new_runs():
    before = prepare("out", "paper vs default")
    after = prepare("out", "hybrid vs default")
    assert (after.runs, after.retired_runs) == (before.runs, [])
    assert collect("out").questions == [{"pairs": ["hybrid vs default"]}]
    assert collect(prepare("out").path).questions == []


def test_a_question_keeps_its_meaning_when_a_merge_changes_the_labels():
    here = prepare("here", "paper vs default", parameters={"gap": 0.1})
    merge(here.path, [prepare("there").path])
    assert collect("here").questions == [{"pairs": ["paper gap=0.1 vs default gap=0.1"]}]


def test_a_question_keeps_its_meaning_when_the_time_limit_is_raised():
    pair = "hybrid time_limit=5 vs hybrid time_limit=9"
    folder = prepare("out", pair, strategies="hybrid", parameters={"time_limit": [5, 9]})
    folder.raise_time_limit(90)
    assert collect("out").questions == [{"pairs": [pair.replace("9", "90")]}]


def test_the_warning_says_how_many_instances_are_needed_and_ends_there(tmp_path):
    """The smallest two-sided p on 6 instances is 2 / 2⁶ = 0.031. Doubled, it exceeds 0.05."""
    for demand in range(4):
        write_case(tmp_path / f"c{demand}.m", demand)
    assert warnings(sweep("paper vs default", "Paper vs default")) == []
    for made in (sweep(), sweep("paper vs default", "hybrid vs default")):
        headline, *pairs = warnings(made)
        assert "With 2 comparisons, each needs at least 7 instances" in headline
        assert sorted(pairs) == [f"  {n} vs default has 6 instances" for n in ("hybrid", "paper")]
    write_case(tmp_path / "d.m", 70)
    assert warnings(sweep()) == []
    narrow = sweep(compare=[{"pairs": "paper vs default", "instances": "c*"}])
    assert warnings(narrow)[1:] == ["  paper vs default has 4 instances"]


def test_one_configuration_alone_gets_no_warning():
    assert warnings(sweep(strategies="hybrid", reference=True)) == []
