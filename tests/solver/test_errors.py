import pytest

from solver.errors import suggest


@pytest.mark.parametrize(
    ("typed", "meant"), [("NORHT", "NORTH"), ("north", "NORTH"), ("Hybird", "hybrid")]
)
def test_the_nearest_choice_is_found_in_any_letter_case(typed, meant):
    assert suggest(typed, ["NORTH", "SOUTH", "hybrid"]) == f"Did you mean {meant!r}?"


def test_with_nothing_near_the_choices_are_listed_unless_there_is_a_better_hint():
    assert suggest("x", ["north", "south"]) == "Choose from: north, south."
    assert suggest("x", ["north", "south"], otherwise="See the map.") == "See the map."
