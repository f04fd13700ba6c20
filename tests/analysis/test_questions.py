"""Declared questions, other measures, penalties, and designs that are not a full product."""

import re

import numpy as np
import pytest
from scipy import stats

from analysis import ResultsError, print_summary, report
from analysis.figures.forest import forest_plots
from analysis.questions import instances_needed
from analysis.statistics.pairs import compare_pairs
from analysis.tables import arrange_tables
from tests.analysis.support import LIMIT, by_config, findings, prepare, run, table, times

BASE = np.linspace(20, 80, 12)
NOISE = np.random.default_rng(0).lognormal(0, 0.2, (3, 12))

# `new` is twice as fast as `default`. `part` runs only four instances.
UNEVEN = times({"default": BASE, "new": BASE / 2 * NOISE[0], "part": BASE[:4] * NOISE[1, :4]})


def compared(runs, *questions, **settings):
    return compare_pairs(prepare(runs, questions=questions, **{"shift": 0} | settings))


@pytest.mark.parametrize("pairs", [1, 2, 7, 28])
def test_the_instances_needed_are_the_fewest_with_which_scipys_test_can_pass(pairs):
    n = instances_needed(pairs)
    fewer, enough = (pairs * stats.wilcoxon(np.arange(1, size + 1)).pvalue for size in (n - 1, n))
    assert enough < 0.05 <= fewer


def test_a_pair_is_compared_on_its_own_instances_as_scipy_would():
    new, part = compared(UNEVEN, "new vs default", "part vs default").itertuples()
    logs = np.log(BASE / 2 * NOISE[0]), np.log(BASE)
    assert (new.n_instances, part.n_instances) == (12, 4)
    assert new.ratio == pytest.approx(stats.gmean(NOISE[0]) / 2)
    paired_t = stats.ttest_rel(*logs).confidence_interval()
    assert [new.ratio_low, new.ratio_high] == pytest.approx(np.exp(paired_t))
    assert new.p_log_holm == pytest.approx(2 * stats.wilcoxon(*logs).pvalue)
    assert (new.verdict, part.verdict) == ("faster", "unclear")


def test_the_correction_covers_each_declared_test_once_also_before_it_has_results():
    runs = times({f"c{n}": BASE[:6] / (n + 1) for n in range(8)} | {"late": ["missing"] * 6})
    twice = compared(runs, "c7 vs c0", "c0 vs c7")
    assert list(twice["verdict"]) == ["faster", "slower"]
    assert list(twice["p_log_holm"]) == [2 / 64] * 2
    assert compared(runs, "c7 vs c0", "late vs c0").loc[0, "p_log_holm"] == 4 / 64


def test_the_answers_are_plain_sentences(capsys):
    runs = times({"default": [*BASE, "time_limit"], "new": [*BASE / 2, 50], "part": BASE[:4] * 1.2})
    questions = [{"question": "Is new faster?", "pairs": ["new vs default"]}, "part vs default"]
    result = report(runs, questions=questions, shift=0, time_limit=LIMIT)
    answers = [
        "new is faster than default: it takes 0.50 of the time (95% interval: 0.50 to 0.50) on 13 "
        "instances, with unsolved runs at the limit, and solves 13 against 12.",
        "part does not clearly differ from default: it takes 1.20 times as long (95% interval: "
        "1.20 to 1.20) on 4 instances, and solves 4 against 4. 4 instances cannot reach "
        "significance among 2 pairs: that takes 7.",
    ]
    assert list(result.comparisons["answer"]) == answers
    opening = f"Is new faster? {answers[0]} How does part compare with default? {answers[1]}"
    assert result.headline.startswith(opening)
    assert repr(result).startswith("<Report: Is new faster?") and len(repr(result)) <= 250
    promised = "question config versus n_instances ratio ratio_low ratio_high verdict"
    assert list(result.comparisons)[:8] == promised.split()
    print_summary(runs, questions=questions, shift=0)
    assert answers[0] in " ".join(capsys.readouterr().out.split())


def test_a_question_may_choose_its_instances():
    row = compared(UNEVEN, {"pairs": ["new vs default"], "instances": "i[0-2]"}).loc[0]
    assert (row["n_instances"], row["ratio"]) == (3, pytest.approx(stats.gmean(NOISE[0, :3]) / 2))


def test_the_reference_is_a_side_and_is_cut_off_at_the_others_limit():
    runs = table(
        *(run(name, time_s=8, time_limit=10) for name in "ab"),
        run("a", config="screen reference", reference=True, time_s=2, time_limit=99),
        run("b", config="screen reference", reference=True, time_s=50, time_limit=99),
    )
    rows = compared(runs, "reference vs default", "screen reference vs default")
    assert list(rows["ratio"]) == pytest.approx([np.sqrt(2 * 10) / 8] * 2)
    assert rows[["solved", "solved_versus"]].values.tolist() == [[1, 2]] * 2


def test_a_third_configurations_limit_does_not_cut_off_a_pair():
    runs = times({"default": [40], "new": [20], "hasty": ["time_limit"]})
    row = compared(runs.assign(time_limit=[100, 100, 10]), "new vs default").loc[0]
    assert row[["ratio", "solved", "solved_versus"]].tolist() == pytest.approx([0.5, 1, 1])


def test_a_run_not_made_yet_is_left_out_and_named():
    runs = times({"default": [2, 4, 6], "new": [1, 2, "missing"]})
    answer = report(runs, questions=["new vs default"]).comparisons.loc[0, "answer"]
    assert "on 2 instances, and solves 2 against 2. Results are missing for 1 more." in answer


def test_a_wrong_answer_withholds_every_verdict():
    runs = UNEVEN.assign(objective=[2] + [1] * 27)
    result = report(runs, questions=["new vs default"])
    assert list(result.comparisons["verdict"]) == ["withheld"]
    assert result.headline.startswith("No verdict can be given: runs disagree on the optimum")


def test_choosing_configurations_drops_the_pairs_that_lose_a_side():
    study = prepare(UNEVEN, questions=["new vs default", "part vs new"], configs=["new", "part"])
    assert [(pair.config, pair.versus) for pair in study.declared] == [("part", "new")]
    assert study.notices[-1].details == ("new vs default",)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"questions": ["new"]}, 'Write two configurations as "A vs B"'),
        ({"questions": ["nwe vs default"]}, "'nwe' is not a configuration. Choose from: 'default'"),
        ({"questions": ["new vs NEW"]}, "compares new with itself"),
        ({"questions": ["reference vs new"]}, "no reference runs"),
        ({"questions": [{"pair": ["new vs part"]}]}, "no key 'pair'"),
        ({"questions": [{"question": "Why?"}]}, "needs pairs"),
        ({"questions": [{"pairs": "new vs part", "instances": "j*"}]}, "'j*' fits none"),
        ({"penalty": 0.5}, "it must be from 1"),
        ({"penalty": 2, "measure": "nodes"}, "cannot apply to the measure nodes"),
        ({"measure": "nodes"}, "No solved run has a value above zero"),
        ({"measure": "memory"}, "no heading 'memory'"),
        ({"measure": "strategy"}, "row 1: strategy is 'default', which is not a number"),
    ],
)
def test_bad_questions_and_measures_are_refused(settings, message):
    with pytest.raises(ResultsError, match=re.escape(message)):
        prepare(UNEVEN, **settings)


def test_the_forest_plot_draws_each_ratio_its_interval_and_its_instances():
    study = prepare(UNEVEN, questions=["new vs default", "part vs default"], shift=0)
    rows = compare_pairs(study)
    plots = forest_plots(study, rows)
    assert [plot.name for plot in plots] == ["forest", "question_1", "question_2"]
    _, points, interval, ratio = plots[1].figure.axes[0].lines
    assert points.get_xdata() == pytest.approx(NOISE[0] / 2)
    drawn = [*interval.get_xdata(), *ratio.get_xdata()]
    assert drawn == rows.loc[0, ["ratio_low", "ratio_high", "ratio"]].tolist()
    is_filled = [p.figure.axes[0].lines[-1].get_markerfacecolor() != "white" for p in plots[1:]]
    assert is_filled == [True, False]


def test_a_design_that_is_not_a_full_product_is_ranked_in_parts(capsys):
    runs = table(
        *(run(i, s, time_s=t) for i in "abc" for s, t in [("default", 8), ("x", 2), ("y", 4)]),
        *(run(i, s, time_s=t) for i in "de" for s, t in [("default", 1), ("z", 3)]),
    )
    result = report(runs, shift=0, echo=True)
    assert result.ranking[["part", "rank", "config", "ratio"]].round(9).values.tolist() == [
        *([1, 1, "x", 1], [1, 2, "y", 2], [1, 3, "default", 4]),
        *([2, 1, "default", 1], [2, 2, "z", 3]),
    ]
    assert by_config(result.comparisons, "ratio") == pytest.approx({"x": 0.25, "y": 0.5, "z": 3})
    assert result.winner is None
    assert "In part 2 (2 instances), default has the lowest mean time." in result.headline
    assert "Part 2: d, e" in capsys.readouterr().out
    main = [t.name for t in arrange_tables(prepare(runs), result) if t.is_main]
    assert main == ["part_1", "part_2", "comparisons"]


def test_tables_are_ranked_but_the_frames_keep_their_order():
    runs = times({"default": [5], "slow": [9], "fast": [1]})
    result = report(runs)
    assert list(result.summary["config"]) == ["default", "slow", "fast"]
    for shown in arrange_tables(prepare(runs), result):
        if shown.name in ("summary", "summary_all"):
            assert [row[0].text for row in shown.rows][:3] == ["fast", "default", "slow"]


def test_a_sentence_counts_the_instances_that_its_times_cover():
    result = report(times({"default": [*BASE[:8], "time_limit"], "new": BASE / 2}))
    assert "On 9 instances" in result.headline
    assert "solves 9 against 8." in result.headline


def test_a_sentence_counts_by_the_cut_off_that_its_times_use():
    runs = times({"default": [5, 50, 60], "hasty": [5, "time_limit", "time_limit"]})
    result = report(runs.assign(time_limit=[100] * 3 + [10] * 3))
    assert "takes 1.00 of the time of hasty" in result.headline
    assert "solves 1 against 1." in result.headline
    assert "2 runs finished after the shortest time limit" in findings(result, "late")


def test_par2_charges_an_unsolved_run_twice_the_limit(capsys):
    runs = times({"default": [10, "time_limit"], "new": [40, 50]})
    result = report(runs, penalty=2, shift=0, time_limit=LIMIT, echo=True)
    assert by_config(result.summary_all, "mean_time_s") == {"default": 105, "new": 45}
    assert result.comparisons.loc[0, "ratio"] == pytest.approx(1)
    printed = " ".join(capsys.readouterr().out.split())
    assert "unsolved runs at 2 times the limit" in printed
    assert "PAR2" in printed


@pytest.mark.parametrize("heading", ["iterations", "Memory (MB)"])
def test_another_measure_is_compared_where_both_solve(heading):
    runs = times({"default": [*BASE, 1], "new": [*BASE * 2, "time_limit"], "lean": [*BASE * 3, 1]})
    values = [*BASE, 5, *BASE / 2 * NOISE[0], 0.001, *BASE / 9, 1]
    result = report(runs.assign(**{heading: values}), measure=heading)
    new = result.comparisons.loc[0]
    assert new[["n_instances", "verdict", "solved", "n_run"]].tolist() == [12, "lower", 12, 13]
    assert new["ratio"] == pytest.approx(stats.gmean(NOISE[0]) / 2)
    assert list(result.ranking["config"]) == ["lean", "new", "default"]
    assert (result.winner, result.headline.split(".")[0]) == ("lean", f"lean wins on {heading}")


def test_a_measure_with_zeros_is_shifted_and_loses_no_instance():
    runs = times({"default": [1, 1], "new": [1, 1]}).assign(cuts_added=[2, 14, 0, 6])
    row = compared(runs, measure="cuts_added").loc[0]
    assert (row["n_instances"], row["ratio"]) == (2, pytest.approx((4 - 2) / (8 - 2)))


def test_a_tiny_but_clear_difference_is_not_rounded_to_one():
    slow = np.arange(10.0, 80.0, 10.0)
    runs = times({"fast": 0.999 * slow, "slow": slow})
    (row,) = report(runs, questions=["fast vs slow"], shift=0).comparisons.itertuples()
    assert "it takes 0.999 of the time (95% interval: 0.999 to 0.999)" in row.answer
