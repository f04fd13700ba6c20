import matplotlib.style
import pytest

from analysis import report
from analysis.figures.budgets import budget_heat_map
from analysis.figures.progress import progress_plot
from analysis.figures.style import SETTINGS
from analysis.figures.times import box_plot, performance_profile
from analysis.study import prepare
from analysis.traces import attach
from tests.analysis.tables import AWKWARD_NAMES, budget_search, run, table, times, trace


@pytest.fixture(autouse=True)
def report_style():
    with matplotlib.style.context(SETTINGS):
        yield


def legend(plot):
    return [text.get_text() for text in plot.figure.legends[0].get_texts()]


def test_the_profile_counts_unsolved_instances_in_the_total():
    runs = times({"x": [1, 8, "time_limit", "error"], "y": [2, 2, 5, "error"]})
    x, y = performance_profile(prepare(runs)).figure.axes[0].lines
    assert x.get_xydata()[:2].tolist() == [[1, 0.25], [4, 0.5]]
    assert y.get_xydata()[:2].tolist() == [[1, 0.5], [2, 0.75]]
    assert (x.get_ydata()[-1], y.get_ydata()[-1]) == (0.5, 0.75)


def test_the_box_plot_covers_the_instances_solved_by_all():
    runs = times({"x": [1, 2, 3, 90], "y": [4, 5, 6, "time_limit"]})
    axes = box_plot(prepare(runs)).figure.axes[0]
    assert axes.dataLim.intervalx.tolist() == [1, 6]


def test_names_stay_text():
    plot = performance_profile(prepare(times({name: [1] for name in AWKWARD_NAMES})))
    assert legend(plot) == AWKWARD_NAMES
    assert not any(text.get_parse_math() for text in plot.figure.legends[0].get_texts())


def test_many_configurations_name_only_the_baseline_and_the_best():
    runs = times({"default": [99]} | {f"c{n}": [30 - n] for n in range(21)})
    names = ["default", "c16", "c17", "c18", "c19", "c20", "16 others"]
    assert legend(performance_profile(prepare(runs))) == names


def test_the_heat_map_has_a_row_per_mode_in_rising_order():
    runs = budget_search()
    numbers = report(runs)
    axes = budget_heat_map(prepare(runs), numbers).figure.axes[0]
    modes = [label.get_text().split("\n")[1] for label in axes.get_yticklabels()]
    assert modes == ["fixed count", "share of scenarios", "share of violated cuts"]
    texts = [text.get_text().rstrip("*") for text in axes.texts]
    cells = dict(zip(texts[::2], texts[1::2], strict=True))
    assert len(cells) == 21
    assert list(cells)[:7] == [f"k = {k}" for k in (1, 2, 5, 10, 20, 50, 100)]
    ratio = numbers.summary.set_index("config").loc["hybrid budget=violated:0.25", "ratio"]
    assert cells["β = 0.25"] == f"{ratio:.2f}"


def test_progress_shows_both_bounds_and_the_cuts_so_far():
    study = prepare(table(run(run_id="r", time_s=3, objective=8, bound=8)))
    steps = attach(study, trace("r", (1, 2, 12), (2, 5, 9)))
    bounds, size = progress_plot(study, steps).figure.axes
    assert [list(line.get_ydata()) for line in bounds.lines] == [[12, 9, 8], [2, 5, 8]]
    assert size.lines[0].get_xydata().tolist() == [[0, 0], [1, 3], [2, 6], [3, 6]]
