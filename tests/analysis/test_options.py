import inspect
from dataclasses import fields

import pytest

from analysis import ResultsError, print_summary, report
from analysis.options import Options


def test_no_public_keyword_is_dropped_on_its_way_into_the_options():
    options = {each.name for each in fields(Options)}
    others = {"results", "out", "traces", "title", "echo"}
    assert set(inspect.signature(report).parameters) == options | others
    assert set(inspect.signature(print_summary).parameters) <= options | {"results"}


@pytest.mark.parametrize(
    ("arguments", "name", "value"),
    [
        ({"measure": "time", "penalty": 2}, "measure", "time_s"),
        ({"columns": None}, "columns", {}),
        ({"shift": 0, "title": "no option"}, "shift", 0),
    ],
)
def test_options_are_taken_from_a_functions_arguments(arguments, name, value):
    assert getattr(Options(**Options.among(arguments)), name) == value


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"shift": None}, "shift is None"),
        ({"min_time": float("inf")}, "zero or more seconds"),
        ({"time_limit": 0}, "more than zero seconds"),
        ({"sense": "best"}, "min or max"),
        ({"penalty": 0.5}, "from 1 to 1e6"),
        ({"penalty": 2, "measure": "nodes"}, "cannot apply to the measure nodes"),
    ],
)
def test_a_bad_value_is_refused(arguments, words):
    with pytest.raises(ResultsError, match=words):
        Options(**Options.among(arguments))
