"""The table in docs/replication.md follows from the stored results."""

import pytest

import analysis
from tests.places import ROOT


@pytest.mark.parametrize(
    ("results", "cells", "digits"),
    [
        ("tests/data/paper_runs.csv", slice(1, 6, 2), 1),
        ("docs/replication/main.csv", slice(2, 7, 2), 2),
    ],
)
def test_solved_times_and_ratios(results, cells, digits):
    lines = (ROOT / "docs/replication.md").read_text().splitlines()
    summary = analysis.report(ROOT / results, shift=0).summary
    assert len(summary) == 6
    for row in summary.itertuples():
        (line,) = (line for line in lines if line.startswith(f"| {row.config} |"))
        printed = [cell.split()[0] for cell in line.split("|")[1:-1]][cells]
        assert printed == [str(row.solved), f"{row.sgm_time_s:.{digits}f}", f"{row.ratio:.2f}"]
        if results.startswith("docs") and row.config != "default":
            assert f"({row.ratio_low:.2f} to {row.ratio_high:.2f})" in line
