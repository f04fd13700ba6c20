"""What `grid_model = "authors"` makes of a file."""

import pytest

from harness.sweep.sweepfile import read_sweep
from solver import (
    Arc,
    Injection,
    InputError,
    Node,
    Outage,
    build_network,
    load_instance,
    solve,
    write_network,
)
from solver.networks.model.authors import by_authors_rules
from solver.networks.model.scenarios import list_scenarios
from tests.places import SHARED
from tests.solver.networks.formats.cases import BRANCHES, BUSES, GENS, branch, bus, case_text, gen


@pytest.fixture
def load(tmp_path):
    def load(**tables):
        (tmp_path / "grid.m").write_text(case_text(**tables))
        return load_instance(tmp_path / "grid.m")

    return load


def test_every_generator_runs_from_zero_and_overloads_cost_a_little_less(load):
    instance = load(gens=[gen(1, pmin=20), gen(2, pmax=80, pmin=10, status=0)])
    network = instance.network(grid_model="authors")
    assert network.injection_min.tolist() == [0, 0]
    assert network.injection_max.tolist() == [2, 0.8]
    assert network.overload_weight == pytest.approx([1 / 1.0001, 1 / 0.5001, 1 / 1.0001], rel=1e-14)
    assert instance.network().injection_min.tolist() == [0.2]
    assert instance.network().powered is None


def test_one_line_of_a_double_circuit_never_fails_if_nothing_else_links_its_ends(load):
    spur = [branch(3, 4), branch(4, 3), branch(4, 5)]
    instance = load(buses=[*BUSES, bus(4), bus(5, pd=1)], branches=[*BRANCHES, branch(1, 2), *spur])
    network = instance.network(grid_model="authors")
    assert [each.failed for each in network.scenarios] == [(), (0,), (1,), (2,), (3,), (4,)]
    assert network.switchable.tolist() == [True] * 6 + [False]
    assert network.powered.tolist() == [True, True, True, False, True]


def test_the_line_that_never_fails_is_in_no_sampled_pair(load):
    instance = load(buses=[*BUSES, bus(4, pd=1)], branches=[*BRANCHES, branch(3, 4), branch(3, 4)])
    scenarios = list_scenarios(instance.network(grid_model="authors"), "n-2:3")
    assert [each.failed for each in scenarios[-3:]] == [(0, 3), (1, 3), (2, 3)]


def test_a_minimum_output_is_dropped_before_it_is_compared_with_the_maximum(load):
    instance = load(gens=[gen(1), gen(2, pmax=0, pmin=10, status=0)])
    assert instance.network(grid_model="authors").injection_max.tolist() == [2, 0]


def test_a_network_that_is_built_already_never_changes_its_model_in_silence(load, tmp_path):
    instance = load(gens=[gen(1), gen(2, status=0)])
    theirs = instance.network(grid_model="authors")
    with pytest.raises(InputError, match="cannot state the rule against islands"):
        write_network(theirs, tmp_path / "grid.json")
    with pytest.raises(InputError, match="was built by the authors' rules"):
        solve(theirs, method="screen", grid_model="standard")
    notices = solve(instance.network(), method="screen", grid_model="authors").notices
    assert "Generators that were left out when this network was built: 1." in notices
    assert not any("left out" in each for each in solve(theirs, method="screen").notices)


def test_what_still_differs_from_their_code_gets_a_notice(load):
    instance = load(gens=[gen(1), gen(2, pmin=-5)], branches=[*BRANCHES, branch(1, 2, status=0)])
    closing, negative = instance.network(grid_model="authors").notices
    assert closing.startswith("Branches out of service") and "negative Pmin" in negative
    assert not instance.network().notices


def test_a_generator_out_of_service_counts_in_a_run_id_only_under_their_model(load):
    one, other = (load(gens=[GENS[0], gen(2, pmax=most, status=0)]) for most in (10, 20))
    assert one.digest == other.digest
    assert one.problem_hash({}) is None
    authors = {"grid_model": "authors"}
    assert one.problem_hash(authors) != other.problem_hash(authors)


def test_a_fault_in_a_generator_out_of_service_shows_only_under_their_model(load):
    instance = load(gens=[GENS[0], gen(2, pmax=-5, pmin=10, status=0)])
    assert len(instance.network().injection_node) == 1
    with pytest.raises(InputError, match=r"grid\.m, line 11: .*allows no output"):
        instance.network(grid_model="authors")
    with pytest.raises(InputError, match="Unknown grid_model 'author'"):
        instance.network(grid_model="author")


def test_a_listed_scenario_that_splits_the_network_is_left_out_with_a_notice():
    network = by_authors_rules(
        build_network(
            [Node("a"), Node("b", demand=1)],
            [Arc("a", "b", conductance=1)] * 2,
            [Injection("a", min=0.5, max=2)],
            scenarios=[Outage([1]), Outage([1, 2])],
        )
    )
    assert [each.failed for each in network.scenarios] == [(), (0,)]
    assert network.notices == ("Scenarios that split the network, which the authors leave out: 1.",)
    assert network.injection_min.tolist() == [0]


def test_case147_has_the_authors_count_of_scenarios():
    if not (path := SHARED / "instances/pglib_scopf_case147.m").exists():
        pytest.skip("the authors' instances are not beside this checkout")
    assert len(load_instance(path).network(grid_model="authors").scenarios) == 200


def test_a_sweep_does_not_take_two_grids_for_one_if_their_model_tells_them_apart(tmp_path):
    for most in (10, 20):
        (tmp_path / f"{most}.m").write_text(case_text(gens=[GENS[0], gen(2, most, status=0)]))
    sweep = {"instances": [str(tmp_path / "*.m")], "strategies": ["default"]}
    assert len(read_sweep(sweep).instances) == 1
    with pytest.raises(InputError, match="differ only in generators that are out of service"):
        read_sweep(sweep | {"parameters": {"grid_model": "authors"}})
