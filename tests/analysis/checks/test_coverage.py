from analysis import report
from tests.analysis.support import run, table


def test_a_cell_that_was_never_planned_is_not_a_missing_run():
    cells = [("a", "default"), ("a", "hybrid"), ("b", "hybrid")]
    rows = table(*(run(*cell, run_id="".join(cell)) for cell in cells))
    planned, unknown = (set(report(rows, expected=e).checks["check"]) for e in (rows, None))
    assert (planned - unknown, unknown - planned) == ({"design"}, {"missing"})
