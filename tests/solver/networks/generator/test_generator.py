import numpy as np
import pytest

import solver
from solver.networks.generator import candidates
from solver.networks.generator.candidates import draw_candidate
from solver.networks.generator.grid import AREA, GS, PD, PMAX, X
from solver.networks.generator.joining import TIES, join
from solver.networks.generator.pieces import IMPORT_MARGIN, cut_piece
from solver.networks.generator.sources import SOURCES, load_source
from solver.networks.model.graph import bridges, components
from solver.networks.model.problem import Problem
from solver.networks.subproblems.evaluation import Evaluator
from tests.solver.networks.formats.cases import assert_same_network, parse


@pytest.mark.parametrize("name", SOURCES)
def test_a_source_written_out_is_the_pglib_case(name):
    written = parse(load_source(name).grid.text("copy"))
    original = solver.load_instance(f"pglib:{name}").network()
    labels = ["name", "node_names", "arc_rows", "injection_rows", "n_injection_rows"]
    assert_same_network(written, original, but=labels)
    assert components(written.n_nodes, written.tail, written.head).max() == 0


def test_a_sources_flows_are_those_of_its_pro_rata_dispatch():
    net = solver.load_instance("pglib:case89_pegase").network()
    share = np.interp(net.demand.sum(), [net.injection_min.sum(), net.injection_max.sum()], [0, 1])
    output = (1 - share) * net.injection_min + share * net.injection_max
    expected = 100 * Evaluator(Problem.of(net, solver.Parameters())).intact_flows(output)[:-1]
    assert load_source("case89_pegase").flows == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_a_piece_is_connected_and_its_rim_restores_the_balance(seed):
    source = load_source("case118_ieee")
    piece = cut_piece(source, 40, np.random.default_rng(seed))
    assert len(piece.bus) == 40 and components(40, *piece.ends.T).max() == 0

    # Every Pmin of this source is zero, and only an import has a Qmax of 9999.
    share = source.grid.bus[:, [PD, GS]].sum() / source.grid.gen[:, PMAX].sum()
    output = piece.gen[:, PMAX] * np.where(piece.gen[:, 3] == 9999, 1 / IMPORT_MARGIN, share)
    assert output.sum() == pytest.approx(piece.bus[:, [PD, GS]].sum(), abs=5)


def test_neighbouring_pieces_are_tied_by_a_few_branches_that_are_no_bridges():
    rng = np.random.default_rng(0)
    pieces = [cut_piece(load_source("case300_ieee"), 25, rng) for _ in range(5)]
    grid = join(pieces, rng)
    areas = grid.bus[grid.ends, AREA]
    ties = areas[:, 0] != areas[:, 1]
    pairs, counts = np.unique(areas[ties], axis=0, return_counts=True)
    assert pairs.tolist() == [[1, 2], [1, 4], [2, 3], [2, 5], [4, 5]]
    assert TIES[0] <= counts.min() and counts.max() <= TIES[1]
    assert np.sum(~ties) == sum(len(piece.branch) for piece in pieces)
    assert not bridges(125, *grid.ends.T)[ties].any()
    assert (grid.branch[ties, X] > 0).all()
    assert grid.bus[grid.generator_bus, AREA].tolist() == [
        area for area, piece in enumerate(pieces, start=1) for _ in piece.gen
    ]


@pytest.mark.parametrize("buses", [40, 71, 130, pytest.param(900, marks=pytest.mark.slow)])
def test_a_candidate_is_connected_meshed_and_of_the_size_asked_for(buses):
    candidate = draw_candidate(3, 1, buses, buses)
    network = parse(candidate.text)
    assert (network.n_nodes, network.n_arcs) == (buses, candidate.branches)
    assert components(buses, network.tail, network.head).max() == 0
    assert network.switchable.mean() > 0.7
    for credit in ("--seed 3", "CC BY 4.0", *(f"pglib_opf_{s}.m" for s in candidate.sources)):
        assert credit in candidate.text


@pytest.mark.parametrize(
    ("number", "status"), [(1, "optimal"), pytest.param(2, "infeasible", marks=pytest.mark.slow)]
)
def test_the_verdict_on_a_candidate_is_that_of_the_extensive_form(number, status):
    candidate = draw_candidate(3, number, 40, 50)
    settings = {"method": "extensive", "backend": "scip", "max_switches": 0, "threads": 1}
    assert solver.solve(parse(candidate.text), **settings).status == status
    assert candidate.fault.startswith("infeasible") == (status == "infeasible")


def test_sizes_out_of_range_are_refused():
    for sizes in [(39, 90), (300, 90), (90, candidates.MAX_BUSES + 1)]:
        with pytest.raises(solver.InputError, match="between 40 and 3000"):
            draw_candidate(0, 1, *sizes)
