"""A picture of a network with its opened and overloaded arcs."""

import io
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.patches import ConnectionPatch
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox, ScaledTranslation
from scipy.linalg import cho_factor, cho_solve, eigh
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from solver.errors import InputError
from solver.networks.model.network import Network
from solver.support.arrays import Bools, Floats, Ints

MAX_DRAWN_NODES = 3500
"""The layout holds several n × n matrices, and a larger picture shows nothing."""

_LAYOUT_ROUNDS = 60
_MAX_NAMED_NODES = 60
_MAX_NAMED_ARCS = 12
_NODE_LABEL_OFFSET, _ARC_LABEL_OFFSET = 3, 9
"""In points."""
_LABEL_PLACES = [(reach * x, reach * y) for reach in (1, 2, 4, 7) for x in (1, -1) for y in (1, -1)]
"""Where to try a label, as multiples of its first offset from the point that it names."""
_BLUE, _VERMILION, _GREEN = "#0072B2", "#D55E00", "#009E73"  # colour-blind safe


@dataclass(frozen=True)
class Marks:
    """The arcs to point out, by their indices."""

    opened: Sequence[int] = ()
    overloads: Mapping[int, float] = field(default_factory=dict)
    """Each overloaded arc's overload as a share of its capacity, worst first."""
    lost: Sequence[int] = ()
    """In an infeasible network, the arcs whose outage is part of the conflict."""
    limited: Sequence[int] = ()
    """In an infeasible network, the arcs whose hard limit is part of the conflict."""


class _Picture(Figure):
    """A figure that a notebook shows by itself, although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", bbox_inches="tight")
        return buffer.getvalue()


def check_drawable(network: Network, path: str | Path | None) -> None:
    """Raise the InputError that `draw` would, so that a caller can ask before a long solve."""
    kinds = FigureCanvasBase.get_supported_filetypes()
    if path is not None and Path(path).suffix[1:].lower() not in kinds:
        raise InputError(f"{path}: not a kind of picture. End the name in .png, .pdf or .svg.")
    if path is not None and not Path(path).parent.is_dir():
        raise InputError(f"{path}: its folder does not exist.")
    if network.n_nodes > MAX_DRAWN_NODES:
        raise InputError(
            f"{network.name} has {network.n_nodes} nodes, and a drawing may have {MAX_DRAWN_NODES}."
        )


def draw(network: Network, path: str | Path | None, marks: Marks) -> Figure:
    """Make a picture of the network. Given a `path`, save it in the format of that ending."""
    check_drawable(network, path)
    figure = picture(network, marks)
    if path is not None:
        try:
            figure.savefig(path, dpi=150, bbox_inches="tight")
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    return figure


def picture(network: Network, marks: Marks) -> Figure:
    """A figure of the network, with the marked arcs coloured and labelled."""
    points = stress_layout(network.n_nodes, network.tail, network.head)
    paths = _arc_paths(network, points)
    opened, overloaded, lost, limited = (
        np.isin(np.arange(network.n_arcs), list(arcs))
        for arcs in (marks.opened, marks.overloads, marks.lost, marks.limited)
    )
    plain = ~(opened | overloaded | lost | limited)
    ideal = np.isinf(network.conductance)

    width = float(np.clip(0.6 * np.sqrt(network.n_nodes), 7, 18))
    figure = _Picture(figsize=(width, 0.8 * width))
    axes = figure.add_subplot(aspect="equal")
    axes.set_axis_off()
    axes.set_title(network.name, parse_math=False)

    def lines(arcs: Bools, label: str, colour: str, thickness: float, style: str = "-") -> None:
        if arcs.any():
            look = {"color": colour, "linewidth": thickness, "linestyle": style}
            axes.add_collection(LineCollection(list(paths[arcs]), label=label)).set(**look)

    lines(plain & ~ideal, "Arc", "0.65", 0.9)
    lines(plain & ideal, "Ideal arc", "0.15", 1.6)
    lines(overloaded, f"Overloaded in a scenario ({overloaded.sum()})", _VERMILION, 2.6)
    lines(opened, f"Opened ({opened.sum()})", _BLUE, 2.6, ":")
    lines(limited, f"Limit in the conflict ({limited.sum()})", _VERMILION, 2.6)
    lines(lost, f"Outage in the conflict ({lost.sum()})", _BLUE, 2.6, "--")
    _draw_nodes(axes, network, points)

    x, y = paths[opened, 1].T
    axes.scatter(x, y, s=300, facecolors="none", edgecolors=_BLUE, zorder=4)

    labels = [
        _label(axes, paths[arc, 1], f"{network.arc_name(arc)}: opened", _BLUE)
        for arc in np.flatnonzero(opened).tolist()
    ]
    named = [
        *((arc, "limit", _VERMILION) for arc in marks.limited),
        *((arc, "lost", _BLUE) for arc in marks.lost),
        *((arc, f"+{100 * share:.3g}%", _VERMILION) for arc, share in marks.overloads.items()),
    ]
    for arc, text, colour in named[:_MAX_NAMED_ARCS]:
        labels.append(_label(axes, paths[arc, 1], f"{network.arc_name(arc)}: {text}", colour))
    if network.n_nodes <= _MAX_NAMED_NODES:
        for name, point in zip(network.node_names, points, strict=True):
            labels.append(_label(axes, point, name, "0.1", _NODE_LABEL_OFFSET))
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False)
    _spread_labels(figure, labels, points)
    return figure


def stress_layout(n_nodes: int, tail: Ints, head: Ints) -> Floats:
    """(n, 2) Points whose distances follow the number of arcs between the nodes.

    Stress majorisation with weights 1 / hops², started from classical scaling. It unfolds
    a large meshed grid, where a spring layout leaves it tangled.
    """
    graph = coo_array((np.ones(len(tail)), (tail, head)), shape=(n_nodes, n_nodes))
    hops = shortest_path(graph.tocsr(), directed=False, unweighted=True)
    apart = np.isinf(hops)
    hops[apart] = hops[~apart].max() + 1

    squared = hops**2
    inner = (squared.mean(0) + squared.mean(1)[:, None] - squared - squared.mean()) / 2
    spread, axes = eigh(inner, subset_by_index=(n_nodes - 2, n_nodes - 1))
    points = (axes * np.sqrt(abs(spread)))[:, ::-1]
    # Nodes with the same neighbours start on one spot, and would stay there.
    points += np.random.default_rng(0).normal(scale=0.05, size=points.shape)

    np.fill_diagonal(hops, np.inf)
    weight = hops**-2
    # Adding a constant to the Laplacian pins the centre and makes it invertible.
    laplacian = cho_factor(np.diag(weight.sum(1)) - weight + 1)
    for _ in range(_LAYOUT_ROUNDS):
        pull = 1 / (hops * np.maximum(cdist(points, points), 1e-9))
        target = pull.sum(1)[:, None] * points - pull @ points
        points = cho_solve(laplacian, target, check_finite=False)
    return points


def _arc_paths(network: Network, points: Floats) -> Floats:
    """(m, 3, 2) Each arc's ends and midpoint. Parallel arcs bend apart, so that each one shows."""
    ends = np.sort([network.tail, network.head], axis=0)
    pairs = list(zip(*ends.tolist(), strict=True))
    twins = Counter(pairs)
    seen: Counter[tuple[int, ...]] = Counter()
    bend = np.empty(len(pairs))
    for arc, pair in enumerate(pairs):
        bend[arc] = 0.2 * (seen[pair] - (twins[pair] - 1) / 2)
        seen[pair] += 1
    start, end = points[ends]
    sideways = (end - start)[:, ::-1] * [1, -1]
    return np.stack([start, (start + end) / 2 + bend[:, None] * sideways, end], axis=1)


def _draw_nodes(axes: Axes, network: Network, points: Floats) -> None:
    supplies = np.zeros(network.n_nodes, dtype=bool)
    supplies[network.injection_node[network.injection_max > 0]] = True
    size = float(np.clip(1500 / network.n_nodes, 5, 40))
    for nodes, label, colour, marker in (
        (~supplies, "Node", "0.3", "o"),
        (supplies, "Node with a supply", _GREEN, "s"),
    ):
        if nodes.any():
            x, y = points[nodes].T
            axes.scatter(x, y, s=size, c=colour, marker=marker, label=label, zorder=3, lw=0)


def _label(
    axes: Axes, point: Floats, text: str, colour: str, offset: int = _ARC_LABEL_OFFSET
) -> Annotation:
    return axes.annotate(
        text,
        tuple(point),
        xytext=(offset, offset),
        textcoords="offset points",
        color=colour,
        fontsize=8,
        zorder=6,
        parse_math=False,
        bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.8},
    )


def _spread_labels(figure: Figure, labels: list[Annotation], nodes: Floats) -> None:
    """Move each label to the nearest place where it covers no earlier one, or else remove it.

    A place that hides no node is preferred. A label that is far from its point gets a line to it.
    """
    figure.draw_without_rendering()
    (axes,) = figure.axes
    centres = axes.transData.transform(nodes)
    taken: list[Bbox] = [each.get_window_extent() for each in (axes.title, *axes.findobj(Legend))]
    for label in labels:
        offset = label.get_position()[0]
        places = [(x * offset, y * offset) for x, y in _LABEL_PLACES]
        boxes = {place: _put(label, *place) for place in places}
        free = [place for place in places if not boxes[place].count_overlaps(taken)]
        if not free:
            label.remove()
            continue
        x, y = min(free, key=lambda place: boxes[place].padded(2).count_contains(centres))
        taken.append(_put(label, x, y))
        if abs(x) > _NODE_LABEL_OFFSET:
            end = axes.transData + ScaledTranslation(x / 72, y / 72, figure.dpi_scale_trans)
            line = ConnectionPatch(label.xy, label.xy, axes.transData, end, color="0.1", lw=0.5)
            axes.add_artist(line).set_zorder(5)


def _put(label: Annotation, x: float, y: float) -> Bbox:
    """Put a label this many points from what it names, and return the box that it then covers."""
    label.set(
        position=(x, y),
        horizontalalignment="left" if x > 0 else "right",
        verticalalignment="bottom" if y > 0 else "top",
    )
    return label.get_window_extent().padded(2)
