"""Which parameters a run reads, and that Python, the command and a sweep agree on it."""

import json

import pytest

from harness.cli import main
from harness.sweep.matrix import expand
from harness.sweep.sweepfile import read_sweep
from solver import InputError, Parameters, Strategy, load_instance, solve, write_network
from solver.filters.strategy import FILTER_PARAMETERS
from solver.instances import FAMILIES, ignored, readers
from solver.parameters import METHODS, USES

GRID = "pglib:case5_pjm"
IGNORED = [
    ("hybrid", {"method": "screen"}, "stabilise", True, 'method = "screen" does not read it'),
    ("hybrid", {"method": "auto"}, "backend", "gurobi", 'method = "auto" does not read it'),
    ("hybrid", {"method": "auto"}, "solver_options", {"Mispelt": 1}, 'method = "auto" does not'),
    ("hybrid", {"method": "auto"}, "log_cuts", True, 'method = "auto" does not read it'),
    ("hybrid", {"method": "extensive"}, "cut_storage", "pool", 'method = "extensive" does not'),
    ("hybrid", {}, "cut_age", 5, 'it needs cut_storage = "pool"'),
    ("hybrid", {}, "dbscan_radius", 0.5, 'it needs clustering = "dbscan"'),
    ("hybrid", {}, "filter_options", {"alpha": 1}, "the strategy hybrid does not read it"),
    ("violation+", {}, "distance", "jaccard", "the strategy violation+ does not read it"),
    ("hybrid", {"method": "screen"}, "fix_switches", True, 'method = "screen" does not read it'),
    ("hybrid", {"method": "extensive"}, "batch", 0.5, 'method = "extensive" does not read it'),
    ("hybrid", {}, "scenario_order", "violated", "it needs batch"),
    ("hybrid", {"max_switches": 2}, "root_cut", True, "it needs max_switches = 1"),
    ("hybrid", {"max_switches": 2}, "tight_switches", True, "it needs max_switches = 1"),
    ("default", {}, "relax_recourse", False, "it is for two-stage problems"),
]


def arguments(values):
    for name, value in values.items():
        table = isinstance(value, dict)
        for key, each in value.items() if table else [(name, value)]:
            yield from ("--set", f"{name}.{key}={each}" if table else f"{key}={each}")


@pytest.mark.parametrize(("strategy", "others", "name", "value", "reason"), IGNORED)
def test_every_way_in_gives_the_same_notice(strategy, others, name, value, reason, capsys):
    values = {**others, "threads": 1, name: value}
    result = solve(GRID, strategy, values)
    (notice,) = set(result.notices) - set(solve(GRID, strategy, others).notices)
    assert result.status == "optimal"
    assert notice.startswith(f"{name} is ignored, because {reason}")

    with pytest.raises(SystemExit, match="0"):
        main(["solve", GRID, "--strategy", strategy, "--json", *arguments(values)])
    record = json.loads(capsys.readouterr().out)
    assert notice in record["notices"]

    sweep = read_sweep({"instances": [GRID], "strategies": [strategy], "parameters": values})
    (run,) = expand(sweep)
    assert sweep.remarks([run]) == [f"Caution: {notice}"]
    assert run.run_id == record["run_id"]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("angle_limit", 5.0),
        ("susceptance", "matpower"),
        ("outage_rating", "rateB"),
        ("cost_segments", 4),
    ],
)
def test_a_network_that_is_no_matpower_case_ignores_how_to_read_one(name, value, tmp_path):
    write_network(network := load_instance(GRID).network(), path := tmp_path / "grid.json")
    values, words = {"method": "screen", name: value}, f"{name} is ignored, because it says how"
    for instance, is_ignored in ((path, True), (network, True), (GRID, False)):
        notices = solve(instance, parameters=values).notices
        assert any(each.startswith(words) for each in notices) == is_ignored
    for instances, is_ignored in (([str(path)], True), ([str(path), GRID], False)):
        sweep = read_sweep(
            {"instances": instances, "strategies": ["default"], "parameters": values}
        )
        runs = expand(sweep)
        assert any(words in each for each in sweep.remarks(runs)) == is_ignored
        assert all(run.values[name] == value for run in runs)  # Release 3's ids have it.


def test_a_parameter_that_is_read_gives_no_notice():
    values = {"backend": "scip", "cut_storage": "pool", "cut_age": 5, "clustering": "dbscan"}
    result = solve(GRID, "hybrid", Parameters(**values, dbscan_radius=0.5, batch=None))
    assert not [notice for notice in result.notices if "is ignored" in notice]


def test_a_value_that_would_count_for_another_family_is_refused():
    with pytest.raises(InputError, match="stabilise is for two-stage problems"):
        solve(GRID, stabilise=True)
    unread = ignored(Parameters(), Strategy("default"), "networks")
    assert unread["stabilise"] == "it is for two-stage problems"


def test_a_file_of_no_family_reads_the_parameters_that_all_families_share():
    unread = ignored(Parameters(), Strategy("default"), "unknown")
    assert not unread.keys() & {"time_limit", "gap", "threads", "tag", "scenarios", "backend"}
    assert unread["max_switches"] == "it is for networks"
    assert unread["relax_recourse"] == unread["stabilise"] == "it is for two-stage problems"


def test_the_tables_and_the_parameters_name_each_other():
    methods = [method for family in FAMILIES for method in family.methods.values()]
    named = FILTER_PARAMETERS.union(*(method.reads for method in methods))
    assert named == {name for name, use in USES.items() if use.is_optional}
    assert all(map(readers, USES))
    assert {name for family in FAMILIES for name in family.methods} == set(METHODS)
