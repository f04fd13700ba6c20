import numpy as np
import pandas as pd
import pytest

from analysis.study.cells import with_charged_times

NONE = np.nan


@pytest.mark.parametrize(
    ("status", "time_s", "limits", "counts_as", "charged_s"),
    [
        ("optimal", 30, (100, 100), "optimal", 30),
        ("infeasible", 30, (100, 100), "infeasible", 30),
        ("optimal", 100, (100, 100), "time_limit", 200),
        ("optimal", 30, (100, 20), "time_limit", 40),
        ("optimal", 30, (NONE, 20), "time_limit", 40),
        ("optimal", 90, (NONE, NONE), "optimal", 90),
        ("time_limit", 101, (100, 100), "time_limit", 200),
        ("error", 1, (100, 100), "error", 200),
        ("error", 1, (NONE, NONE), "error", 140),
        ("missing", NONE, (100, 100), "missing", NONE),
    ],
)
def test_what_a_run_is_charged_under_par2(status, time_s, limits, counts_as, charged_s):
    """`limits` are its own and that of another run of its problem. The guessed one is 70 s."""
    columns = {"status": status, "time_s": time_s, "time_limit": limits, "guessed_limit_s": 70}
    run = with_charged_times(pd.DataFrame(columns).assign(problem="a"), penalty=2).iloc[0]
    assert (run["status"], run["charged_s"]) == (counts_as, pytest.approx(charged_s, nan_ok=True))
