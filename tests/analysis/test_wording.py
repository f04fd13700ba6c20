from analysis.wording import fixed, starred


def test_small_numbers_keep_two_digits():
    assert [fixed(value) for value in (0, 0.0042, 0.042, 0.42)] == [
        "0.00",
        "0.0042",
        "0.042",
        "0.42",
    ]


def test_stars_need_p_below_each_level():
    assert [len(starred(p, "faster")) for p in (0.05, 0.049, 0.009, 0.0009)] == [0, 1, 2, 3]
