"""Small tables of results for the tests."""

import numpy as np
import pandas as pd

from analysis import study
from analysis.options import Options
from tests.places import DATA

PAPER = DATA / "paper_runs.csv"
TABLES = DATA / "tables"
LIMIT = 100.0
AWKWARD_NAMES = [
    "a_b%c&d<e=f",
    "=1+1",
    "_hidden",
    "$x^{2$ #~\\",
    "[/red] <script>alert(1)</script>",
    "*Zürich α 中",
]


def run(instance="a", strategy="default", status="optimal", time_s=1.0, **columns):
    return dict(instance=instance, strategy=strategy, status=status, time_s=time_s, **columns)


def table(*runs):
    return pd.DataFrame(runs)


def prepare(results, **options):
    return study.prepare(results, Options(**options))


def times(by_config):
    """One run per time on instances i0, i1, ...; a word in place of a time is a status."""
    return pd.DataFrame(
        run(f"i{index}", config, value, LIMIT if value == "time_limit" else None)
        if isinstance(value, str)
        else run(f"i{index}", config, "optimal", value)
        for config, values in by_config.items()
        for index, value in enumerate(values)
    )


def budget_search():
    budgets = [
        *(str(k) for k in (100, 1, 2, 5, 10, 20, 50)),
        *(f"scenarios:{share}" for share in (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5)),
        *(f"violated:{share}" for share in (0.05, 0.1, 0.2, 0.25, 0.4, 0.5, 0.75)),
    ]
    rng = np.random.default_rng(0)
    base = rng.lognormal(4, 1, 20)
    filtered = {
        f"hybrid budget={budget}": base * rng.uniform(0.4, 1.3) * rng.lognormal(0, 0.2, 20)
        for budget in budgets
    }
    return times({"default": base, **filtered})


def trace(run_id, *rows):
    columns = ["time_s", "bound", "incumbent"]
    return pd.DataFrame(rows, columns=columns).assign(run_id=run_id, cuts_added=3)


def by_config(frame, column):
    return dict(zip(frame["config"], frame[column], strict=True))


def findings(report, check):
    """The messages and details of one check that did not pass, as one text."""
    checks = report.checks
    found = checks[(checks["check"] == check) & (checks["level"] != "passed")]
    return "\n".join(found["message"] + "\n" + found["details"])
