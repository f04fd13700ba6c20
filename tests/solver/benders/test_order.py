import numpy as np

from solver.benders.order import ScenarioOrder


def test_the_cycle_goes_on_after_the_last_unit_that_was_solved():
    order = ScenarioOrder(4)
    assert order.units().tolist() == [0, 1, 2, 3]
    order.note_solved(1)
    order.note_violated(np.array([0]))
    assert order.units().tolist() == [2, 3, 0, 1]
    assert order.units(among=1).tolist() == [0]


def test_the_units_violated_most_often_come_first_and_the_cycle_breaks_ties():
    order = ScenarioOrder(5, "violated")
    order.note_violated(np.array([1, 3, 3]))
    order.note_solved(3)
    assert order.units().tolist() == [3, 1, 4, 0, 2]


def test_a_random_order_is_new_for_each_candidate_and_follows_the_seed():
    def orders(seed):
        order = ScenarioOrder(20, "random", seed)
        return [order.units().tolist() for _ in range(2)]

    first, second = orders(0)
    assert first != second and sorted(first) == sorted(second) == list(range(20))
    assert orders(0) == [first, second] != orders(1)
