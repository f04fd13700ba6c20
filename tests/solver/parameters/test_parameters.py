import json

import numpy as np
import pytest

from solver import InputError, Parameters


@pytest.mark.parametrize(
    ("name", "given", "canonical"),
    [
        ("budget", "scenarios:0.050", "scenarios:0.05"),
        ("budget", " Scenarios: 5e-2 ", "scenarios:0.05"),
        ("budget", "violated:.25", "violated:0.25"),
        ("budget", "violated:1e-7", "violated:0.0000001"),
        ("budget", "gap:10.0", "gap:10"),
        ("budget", "10", 10),
        ("budget", np.int64(10), 10),
        ("seed", np.int32(3), 3),
        ("switch_cost", -0.0, 0.0),
        ("time_limit", 60, 60.0),
        ("gap", np.float64(0.5), 0.5),
    ],
)
def test_equal_values_have_one_spelling(name, given, canonical):
    assert json.dumps(getattr(Parameters.parse({name: given}), name)) == json.dumps(canonical)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("budget", True, "use a count"),
        ("budget", 0, "from 1 to"),
        ("budget", "-3", "from 1 to"),
        ("budget", 0.05, '"scenarios:0.05" or "violated:0.05"'),
        ("budget", 2.5, "use a count"),
        ("budget", [1], "use a count"),
        ("budget", "scenario:0.05", "use a count"),
        ("budget", "scenarios:0,05", "use a count"),
        ("budget", "scenarios:nan", "use a count"),
        ("budget", "scenarios:5", "at most 1"),
        ("budget", "violated:-0.0", "above 0"),
        ("budget", "gap:0.5", "from 1 to"),
        ("budget", "gap:1e999", "from 1 to"),
        ("seed", True, "whole number"),
        ("threads", 2.0, "whole number"),
        ("time_limit", "60", "a number"),
        ("time_limit", True, "a number"),
        ("time_limit", float("inf"), "finite"),
        ("time_limit", 10**400, "a number"),
        ("efficacy_weight", -1, "greater than or equal to 0"),
        ("dbscan_radius", 0, "greater than 0"),
        ("feasibility_first", "no", "true or false"),
        ("clustering", "sklearn_extra", "Did you mean 'sklearn-extra'"),
        ("backend", 3, "Choose from: gurobi, scip"),
        ("scenarios", "n-2", "n-2:COUNT"),
    ],
)
def test_a_bad_value_is_refused_with_its_cure(name, value, message):
    with pytest.raises(InputError, match=f"^{name} = .* is not valid.*{message}"):
        Parameters.parse({name: value})


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'time_limit'"):
        Parameters.parse({"timelimit": 1})


def test_defaults_are_canonical():
    defaults = Parameters()
    assert repr(Parameters.parse(defaults.model_dump())) == repr(defaults)
