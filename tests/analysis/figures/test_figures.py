import matplotlib.style
import pytest

from analysis import report
from analysis.figures.budgets import budget_heat_map
from analysis.figures.progress import progress_plot, time_split
from analysis.figures.style import SETTINGS
from analysis.figures.times import box_plot, cactus_plot, performance_profile, scatter_plot
from analysis.statistics.effort import trace_steps
from tests.analysis.support import AWKWARD_NAMES, budget_search, prepare, run, table, times, trace


@pytest.fixture(autouse=True)
def report_style():
    with matplotlib.style.context(SETTINGS):
        yield


def legend(plot):
    return [text.get_text() for text in plot.figure.legends[0].get_texts()]


def test_the_profile_counts_unsolved_instances_in_the_total():
    runs = times({"x": [1, 8, "time_limit", "error"], "y": [2, 2, 5, "error"]})
    x, y = performance_profile(prepare(runs, shift=0)).figure.axes[0].lines
    assert x.get_xydata()[:2].tolist() == [[1, 0.25], [4, 0.5]]
    assert y.get_xydata()[:2].tolist() == [[1, 0.5], [2, 0.75]]
    assert (x.get_ydata()[-1], y.get_ydata()[-1]) == (0.5, 0.75)


def test_the_box_plot_covers_the_instances_solved_by_all():
    runs = times({"x": [1, 2, 3, 90], "y": [4, 5, 6, "time_limit"]})
    axes = box_plot(prepare(runs)).figure.axes[0]
    assert axes.dataLim.intervalx.tolist() == pytest.approx([1, 6])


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


def test_progress_shows_the_gap_and_the_cuts_in_the_master():
    study = prepare(table(run(run_id="r", time_s=3, objective=8, bound=8)))
    rows = trace("r", (1, 3, 12), (2, 5, 10))
    gap, size = progress_plot(study, trace_steps(study, rows)).figure.axes
    assert gap.lines[0].get_xydata().tolist() == [[0, 1], [1, 0.75], [2, 0.5], [3, 0]]
    assert size.lines[0].get_xydata().tolist() == [[0, 0], [1, 3], [2, 6], [3, 6]]
    _, held = progress_plot(study, trace_steps(study, rows.assign(cuts_held=[3, 2]))).figure.axes
    assert list(held.lines[0].get_ydata()) == [0, 3, 2, 2]


def test_the_time_split_is_in_seconds():
    runs = table(
        *(run(n, time_s=t, master_time_s=t - 1, filter_time_s=1) for n, t in [("a", 3), ("b", 9)])
    )
    bars = time_split(prepare(runs), report(runs).effort).figure.axes[0].patches
    assert [(bar.get_x(), bar.get_width()) for bar in bars] == [(0, 5), (5, 1)]


def test_whiskers_follow_the_logarithmic_axis():
    def outliers(values):
        return list(box_plot(prepare(times({"x": values}))).figure.axes[0].lines[-1].get_xdata())

    assert outliers([1, 10, 100, 1000, 10_000]) == []
    assert outliers([0.01, 10, 20, 30, 40]) == pytest.approx([0.01])


def test_the_cactus_counts_solved_instances_with_the_virtual_best_on_top():
    runs = times({"x": [1, 8, "time_limit"], "y": [2, "error", 5]})
    lines = cactus_plot(prepare(runs)).figure.axes[0].lines
    steps = [line.get_xydata()[1:-1].tolist() for line in lines]
    assert steps == [[[1, 1], [8, 2]], [[2, 1], [5, 2]], [[1, 1], [5, 2], [8, 3]]]


def test_the_scatter_has_the_baseline_across_and_unsolved_runs_at_the_limit():
    runs = times({"default": [1, 20, 30], "y": [2, 5, "time_limit"]})
    axes = scatter_plot(prepare(runs, min_time=10)).figure.axes[0]
    _, solved, unsolved = (line.get_xydata().tolist() for line in axes.lines)
    assert (solved, unsolved) == ([[20, 5]], [[30, 100]])
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
