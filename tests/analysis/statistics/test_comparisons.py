import pandas as pd
import pytest

from analysis.statistics.comparisons import with_verdicts


@pytest.mark.parametrize(
    ("p", "direction", "interval", "n_pairs", "verdict"),
    [
        (0.01, -1, (0.4, 0.5, 0.6), 1, "faster"),
        (0.01, 1, (1.5, 2.0, 2.5), 1, "slower"),
        (0.05, -1, (0.4, 0.5, 0.6), 1, "unclear"),
        (0.01, -1, (0.4, 0.5, 0.6), 4, "faster"),
        (0.01, -1, (0.4, 0.5, 0.6), 6, "unclear"),
        (0.01, -1, (0.2, 0.5, 1.1), 1, "unclear"),
        (0.01, 1, (0.9, 2.0, 2.5), 1, "unclear"),
        (0.01, 1, (0.4, 0.5, 0.6), 1, "mixed"),
        (0.01, -1, (1.5, 2.0, 2.5), 6, "mixed"),
        (0.2, 1, (0.4, 0.5, 0.6), 1, "unclear"),
    ],
)
def test_a_difference_needs_the_corrected_test_and_the_interval(
    p, direction, interval, n_pairs, verdict
):
    row = dict(zip(["ratio_low", "ratio", "ratio_high"], interval, strict=True))
    found = with_verdicts(pd.DataFrame([row | {"p_log": p, "direction": direction}] * n_pairs))
    assert set(found["verdict"]) == {verdict}
