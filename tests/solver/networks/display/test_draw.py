from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist

import cutsweep
from solver import InputError, load_instance, solve
from solver.networks.display.draw import MAX_DRAWN_NODES, Marks, draw, picture, stress_layout
from tests.solver.networks.formats.cases import BRANCHES, branch, case_text, parse
from tests.solver.networks.formats.test_json_format import EXAMPLES


def test_opened_and_overloaded_arcs_are_marked_by_their_rows_in_the_file():
    network = parse(case_text(branches=[branch(1, 2, status=0), *BRANCHES]))
    axes = picture(network, Marks([0], {1: 0.2})).axes[0]
    assert {"2: opened", "3: +20%"} == {text.get_text() for text in axes.texts} - set("123")
    drawn = {lines.get_label(): lines for lines in axes.collections}
    points = stress_layout(3, network.tail, network.head)
    for label, nodes in {"Opened (1)": [0, 1], "Overloaded in a scenario (1)": [1, 2]}.items():
        (path,) = drawn[label].get_segments()
        assert path[[0, -1]] == pytest.approx(points[nodes])


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF")])
def test_the_suffix_picks_the_format_and_names_stay_text(tmp_path, suffix, start):
    network = load_instance(EXAMPLES / "water.json").network()
    network = replace(network, name=r"$\nonsense{$", node_names=(r"$\x$",) * 5)
    draw(network, tmp_path / f"a.{suffix}", Marks([2]))
    assert (tmp_path / f"a.{suffix}").read_bytes().startswith(start)


def test_what_cannot_be_drawn_is_refused(tmp_path):
    network = parse(case_text())
    large = replace(network, demand=np.zeros(MAX_DRAWN_NODES + 1))
    for net, name, cause in [
        (network, "a.txt", "not a kind of picture"),
        (network, "no/a.png", "folder does not exist"),
        (large, "a.png", "may have 3500"),
    ]:
        with pytest.raises(InputError, match=cause):
            draw(net, tmp_path / name, Marks())


@pytest.mark.parametrize(
    ("n", "tail", "head"), [(2, [0], [1]), (5, [0] * 4, [1, 2, 3, 4]), (5, [0, 2], [1, 3])]
)
def test_the_layout_keeps_nodes_apart_in_a_pair_a_star_and_islands(n, tail, head):
    assert pdist(stress_layout(n, np.array(tail), np.array(head))).min() > 0.5


def test_no_label_covers_another_and_crowded_ones_move_aside():
    network = load_instance("pglib:case57_ieee").network()
    figure = picture(network, Marks([0, 1], dict.fromkeys(range(2, 14), 0.5)))
    figure.draw_without_rendering()
    labels = figure.axes[0].texts
    boxes = [label.get_bbox_patch().get_window_extent() for label in labels]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)
    assert sum(":" in label.get_text() for label in labels) == 14


def test_draw_returns_a_figure_that_a_notebook_can_show(tmp_path):
    result = solve("pglib:case5_pjm", method="screen", overload_cost=7)
    figure = cutsweep.draw("pglib:case5_pjm", result, tmp_path / "plan.svg")
    assert isinstance(figure, Figure) and figure._repr_png_().startswith(b"\x89PNG")
    assert (tmp_path / "plan.svg").is_file()
    with pytest.raises(InputError, match="the plan costs"):
        cutsweep.draw("pglib:case5_pjm", result, dispatch_weight=1)
