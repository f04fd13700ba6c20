import pandas as pd
import pytest

from analysis import ResultsError, report
from tests.analysis.support import run, table, times


@pytest.mark.parametrize("setting", [{"shift": -1}, {"shift": "10"}, {"min_time": float("nan")}])
def test_bad_settings_are_refused(setting):
    with pytest.raises(ResultsError, match="zero or more seconds"):
        report(table(run()), **setting)


def test_too_many_configurations_are_refused():
    with pytest.raises(ResultsError, match="201 configurations"):
        report(times({f"c{index}": [1] for index in range(201)}))


def test_the_callers_table_is_left_as_it_was():
    runs = times({"default": [0, "time_limit"]})
    before = runs.copy()
    report(runs)
    pd.testing.assert_frame_equal(runs, before)
