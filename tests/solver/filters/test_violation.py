from tests.solver.filters.pools import added, make_pool


def test_keeps_the_k_most_violated():
    assert added(make_pool([3, 9, 1, 7, 5]), "violation", budget=2) == [1, 3]


def test_violation_is_not_divided_by_the_norm():
    assert added(make_pool([2, 3], [[1, 0], [0, 100]]), "violation", budget=1) == [1]


def test_ties_go_to_the_earlier_scenario():
    assert added(make_pool([1] + [5] * 40), "violation", budget=2) == [1, 2]


def test_a_feasibility_cut_outranks_any_optimality_cut():
    pool = make_pool([900, 0.1, 800, 0.2, 700], feasibility=[1, 3])
    assert added(pool, "violation", budget=3) == [0, 1, 3]


def test_feasibility_cuts_that_fill_the_budget_are_joined_by_one_optimality_cut():
    pool = make_pool([800, 0.1, 900, 0.2, 0.3], feasibility=[1, 3, 4])
    assert added(pool, "violation", budget=2) == [2, 3, 4]


def test_without_feasibility_first_the_kind_plays_no_part():
    pool = make_pool([900, 0.1, 800, 0.2, 700], feasibility=[1, 3])
    assert added(pool, "violation", budget=2, feasibility_first=False) == [0, 2]
