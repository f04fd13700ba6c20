import numpy as np
import pytest
from pytest import approx

from solver.errors import InputError
from solver.networks.formats.costs import read_cost
from tests.solver.networks.formats.cases import COSTS, GENS, case_text, gen, parse

CURVE = "1 0 0 4  0 0  50 500  100 1500  150 3000"


def priced(cost, generator=GENS[0]):
    return parse(case_text(gens=[generator], costs=[cost]))


@pytest.mark.parametrize(
    ("row", "slope", "dropped"),
    [
        ("2 0 0 2 14 0", 14, False),
        ("2 0 0 2 14 0 0 0", 14, False),
        ("2 0 0 2 -14 7 NaN", -14, True),
        ("2 1500 0 3 0.11 5 0", 5, True),
        ("2 0 0 4 0.001 0 5 0", 5, True),
        ("2 0 0 1 250 0 0", 0, True),
        ("2 0 0 0 0 0 0", 0, False),
    ],
)
def test_a_polynomial_keeps_its_linear_term_whatever_the_padding(row, slope, dropped):
    network = priced(row)
    assert network.injection_cost.tolist() == [100 * slope]
    assert any("terms are dropped" in notice for notice in network.notices) == dropped


def test_reactive_cost_rows_are_ignored():
    network = parse(case_text(costs=[*COSTS, "2 0 0 3 -1 99 0", "2 0 0 3 0 99 0"]))
    assert network.injection_cost.tolist() == [1400, 3000]


def test_with_no_gencost_generation_is_free_and_a_notice_says_so():
    network = parse(case_text(costs=None))
    assert network.injection_cost.tolist() == [0, 0]
    assert "no gencost" in network.notices[0]


def test_a_piecewise_cost_becomes_one_injection_for_each_segment():
    network = parse(case_text(gens=[gen(1, pmin=20), GENS[1]], costs=[CURVE, COSTS[1] + " 0" * 5]))
    assert network.injection_rows.tolist() == [1, 1, 1, 2]
    assert network.injection_min.tolist() == [0.2, 0, 0, 0.1]
    assert network.injection_max.tolist() == [0.5, 0.5, 1, 0.8]
    assert network.injection_cost.tolist() == [1000, 2000, 3000, 3000]


@pytest.mark.parametrize("seed", range(20))
def test_segments_filled_in_order_cost_what_the_curve_adds_to_zero_output(seed):
    rng = np.random.default_rng(seed)
    outputs = np.sort(rng.uniform(-100, 100, 5))
    slopes = np.sort(rng.uniform(-10, 50, 4))
    values = np.cumsum([rng.normal(), *(slopes * np.diff(outputs))])
    low, p, high = np.sort(rng.uniform(-150, 150, 3))
    row = [1.0, 0, 0, 5.0, *np.column_stack([outputs, values]).ravel()]
    least, most, slope = np.array(read_cost(row, 1, low, high).segments(low, high)).T

    def curve(output):
        return max(values[:-1] + slopes * (output - outputs[:-1]))

    assert (least.sum(), most.sum()) == approx((low, high))
    filled = least + np.diff(np.minimum(np.cumsum([0, *(most - least)]), p - low))
    assert slope @ filled == approx(curve(p) - curve(0))


def test_a_straight_line_bent_by_rounding_counts_as_convex():
    network = priced("1 0 0 3  0 0  30 1000.001  60 2000.001")
    assert network.injection_cost == approx([10000 / 3] * 2, rel=1e-5)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1 0 0 3  0 0  50 1000  100 1500", "non-convex: its slope falls from 20 to 10"),
        ("2 0 0 3 -0.01 14 0", "non-convex"),
        ("2 0 0 4 -0.001 0.1 14 0", "non-convex"),
        ("2 0 0 5 1 -400 30000 0 0", "non-convex"),
        ("1 0 0 2  50 0  50 10", "rising order"),
        ("2 0 0 3 14 0", "n = 3 but only 2 values"),
        ("1 0 0 3  0 0  1 2  2 3", "non-convex: its slope falls from 2 to 1"),
        ("2 0 0 2.5 14 0 0", "not a count"),
        ("2 0 0 2 NaN 0", "NaN"),
        ("3 0 0 2 14 0", "model"),
    ],
)
def test_a_faulty_cost_is_named_with_its_line(row, cause):
    with pytest.raises(InputError, match=f"line 18: .*{cause}"):
        priced(row)


def test_gencost_needs_a_row_for_each_generator():
    with pytest.raises(InputError, match="line 18: gencost has 3 rows for 2 generators"):
        parse(case_text(costs=[*COSTS, COSTS[0]]))


def test_ragged_cost_rows_are_refused():
    with pytest.raises(InputError, match="line 20: gencost row 2 is ragged"):
        parse(case_text(costs=[COSTS[0], "2 0 0 3 0 30 0 0"]))


@pytest.mark.parametrize(
    "row", ["1 0 0 2 40 7 40 9", "1 0 0 3 0 0 20 900 60 1000", "2 0 0 3 -1 0 0"]
)
def test_a_fixed_generator_may_have_any_cost(row):
    network = priced(row, gen(1, pmax=40, pmin=40))
    assert network.injection_min.sum() == network.injection_max.sum() == approx(0.4)


@pytest.mark.parametrize(("low", "high"), [(0, 90), (30, 120), (-45, 45), (-90, -30), (50, 50)])
def test_pieces_of_a_polynomial_meet_it_at_their_ends(low, high):
    text = case_text(gens=[gen(1, high, low)], costs=["2 0 0 3 0.1 5 0"])
    network = parse(text, cost_segments=3)
    least, room = network.injection_min, network.injection_max - network.injection_min
    for p in np.linspace(low, high, 4):
        filled = least + np.diff(np.minimum(np.cumsum([0, *room]), (p - low) / 100))
        assert network.injection_cost @ filled == approx(0.1 * p**2 + 5 * p)


def test_chords_span_the_outputs_that_can_occur_when_a_limit_stands_for_infinity():
    def chords(pmax):
        text = case_text(gens=[gen(1, pmax=pmax)], costs=["2 0 0 3 0.1 5 0"])
        return parse(text, cost_segments=3).injection_cost / 100

    # The demand is 150 MW, and the chord from a to b has the slope 0.1 (a + b) + 5.
    for pmax in ("150", "1e9", "Inf"):
        assert chords(pmax) == approx([10, 20, 30])


def test_chords_over_an_output_that_nothing_bounds_are_refused():
    text = case_text(
        gens=2 * [gen(1, pmax=1e9, pmin=-1e9)], costs=["2 0 0 3 0 5 0", "2 0 0 3 0.1 5 0"]
    )
    assert len(parse(text).injection_cost) == 2
    with pytest.raises(InputError, match=r"output of generator 2\. For cost_segments"):
        parse(text, cost_segments=3)
