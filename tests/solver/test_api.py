import numpy as np
import pytest

from solver import (
    Arc,
    Injection,
    InputError,
    ModelTooLargeError,
    Node,
    Outage,
    Parameters,
    build_network,
    load_instance,
    solve,
    write_mps,
)
from solver.api import check, check_licence
from solver.support.stopwatch import Stopwatch
from tests.solver.mps import optimum_by_highs

ROUTES = [
    {},
    {"backend": "scip"},
    {"subproblems": "lp"},
    {"method": "extensive"},
    {"method": "extensive", "backend": "scip"},
    {"method": "screen"},
]


def two_nodes(*arcs, supply=2.0, **extra):
    nodes = [Node("a"), Node("b", demand=1.0), *extra.pop("nodes", [])]
    injections = [Injection("a", max=supply, cost=50.0)] if supply else []
    return build_network(
        nodes, [Arc("a", "b", **arc) for arc in arcs], injections, potential_limit=1, **extra
    )


@pytest.mark.parametrize("route", ROUTES, ids=str)
class TestOddNetworks:
    def test_no_injection_cannot_serve_a_demand(self, route):
        assert solve(two_nodes({"conductance": 5}, supply=0), **route).status == "infeasible"

    def test_a_lone_node_with_demand_is_infeasible_and_one_without_is_harmless(self, route):
        def status(demand):
            return solve(
                two_nodes({"conductance": 5}, nodes=[Node("c", demand=demand)]), **route
            ).status

        assert (status(0.5), status(0)) == ("infeasible", "optimal")

    def test_a_single_ideal_arc_pays_for_its_overload(self, route):
        result = solve(two_nodes({"ideal": True, "capacity": 0.8}), **route)
        assert result.objective == pytest.approx(0.02 * 50 + 10000 * 0.2 / 0.8)

    def test_an_ideal_arc_is_opened_to_spare_it(self, route):
        network = two_nodes({"conductance": 5}, {"ideal": True, "capacity": 0.8})
        intact = solve(network, scenarios="none", **route)
        assert (intact.opened, intact.objective) == ((2,), pytest.approx(1.01))

    def test_a_scenario_of_weight_zero_costs_nothing_but_must_be_feasible(self, route):
        def outcome(conductance):
            arc = {"conductance": conductance, "capacity": 0.6}
            result = solve(two_nodes(arc, arc, scenarios=[Outage([1], weight=0)]), **route)
            return result.status, result.objective

        assert outcome(2) == ("optimal", pytest.approx(1))
        assert outcome(0.9) == ("infeasible", None)


def test_a_loop_of_ideal_arcs_is_refused_by_row():
    with pytest.raises(InputError, match="rows 2, 3 form a loop"):
        solve(two_nodes({"conductance": 5}, {"ideal": True}, {"ideal": True}))


@pytest.mark.parametrize("conductances", [(5, -5), (5, -5, 3)])
def test_conductances_that_cancel_give_an_error_and_no_answer(conductances):
    result = solve(two_nodes(*({"conductance": y} for y in conductances)), method="screen")
    assert (result.status, result.objective) == ("cut_error", None)
    assert "undetermined" in result.message


@pytest.mark.parametrize("backend", ["gurobi", "scip"])
@pytest.mark.parametrize("strategy", ["random", "hybrid+"])
def test_one_seed_and_one_thread_repeat_exactly(strategy, backend):
    def path(seed):
        result = solve("pglib:case39_epri", strategy, seed=seed, threads=1, backend=backend)
        return [(row.pool_size, row.cuts_added, row.bound) for row in result.trace]

    assert path(1) == path(1)
    assert strategy != "random" or path(1) != path(2)


@pytest.mark.parametrize("route", ROUTES, ids=str)
def test_the_parts_of_the_time_add_up_and_the_counts_match_the_trace(route):
    seen = []
    result = solve("pglib:case5_pjm", on_iteration=seen.append, **route)
    parts = [
        result.master_time_s,
        result.subproblem_time_s,
        result.filter_time_s,
        result.handover_time_s,
    ]
    assert min(parts) >= 0
    assert sum(parts) == pytest.approx(result.time_s)
    assert tuple(seen) == result.trace
    assert [row.iteration for row in seen] == list(range(1, result.iterations + 1))
    assert sum(result.dispatch) == pytest.approx(10)


def test_default_adds_every_cut_and_a_filter_keeps_to_its_budget():
    default = solve("pglib:case39_epri", "default", threads=1)
    assert default.cuts_added == default.cuts_generated > 10 * default.iterations
    # 36 scenarios give k = 2, and one more if the pool has both kinds of cut.
    filtered = solve("pglib:case39_epri", "violation", threads=1)
    assert max(row.cuts_added for row in filtered.trace) in (2, 3)


@pytest.mark.parametrize("route", ROUTES[:3] + ROUTES[4:], ids=str)
def test_a_time_limit_is_a_result_with_a_true_bound(route, monkeypatch):
    monkeypatch.setattr(Stopwatch, "remaining", 0.0)
    result = solve("pglib:case39_epri", threads=1, **route)
    assert result.status == "time_limit"
    assert result.bound is None or result.bound <= 11571.68


@pytest.mark.parametrize("backend", ["gurobi", "scip"])
def test_a_warm_start_is_the_first_incumbent(backend):
    result = solve("pglib:case39_epri", warm_start=True, threads=1, backend=backend)
    cut_off = [row for row in result.trace if row.pool_size]
    assert cut_off[0].incumbent == pytest.approx(11891.671366)


@pytest.mark.parametrize("backend", ["gurobi", "scip"])
def test_handing_back_gives_an_incumbent_sooner(backend):
    def iterations_without(hand_back):
        result = solve(
            "pglib:case39_epri", "random", hand_back=hand_back, threads=1, backend=backend
        )
        return sum(row.incumbent is None for row in result.trace)

    assert iterations_without(True) < iterations_without(False)


def test_the_mps_file_has_the_same_optimum_in_another_solver(tmp_path):
    write_mps("pglib:case5_pjm", tmp_path / "model.mps")
    assert optimum_by_highs(tmp_path / "model.mps") == pytest.approx(457.391919, rel=1e-4)
    with pytest.raises(InputError, match="Cannot write"):
        write_mps("pglib:case5_pjm", tmp_path / "missing" / "model.mps")


def test_an_instance_too_large_for_memory_is_refused_with_both_figures():
    with pytest.raises(InputError, match=r"needs about \d+\.\d GB .* the limit is 1\.0 GB"):
        check("pglib:case3012wp_k", Parameters(), memory_gb=1)
    with pytest.raises(MemoryError, match="needs about"):
        solve("pglib:case118_ieee", scenarios="n-2:999999", memory_gb=16)


def test_the_licence_check_agrees_with_the_solve():
    large = Parameters(method="extensive")
    check_licence("pglib:case5_pjm", large)
    try:
        solve("pglib:case14_ieee", parameters=large)
    except ModelTooLargeError:
        with pytest.raises(ModelTooLargeError, match=r'case14_ieee.*backend = "scip"'):
            check_licence("pglib:case14_ieee", large)
    else:
        pytest.skip("this Gurobi licence has no size limit")


def test_keywords_override_parameters():
    instance = load_instance("pglib:case39_epri")
    result = solve(instance, parameters=Parameters(method="screen", max_switches=0), max_switches=1)
    assert result.opened == (6,)
    assert np.isclose(result.final_gap, 0, atol=1e-4)
