"""The public names that collect and report results. They import pandas."""

from analysis import Report, ResultsError
from harness.collect import Collection, collect
from harness.reporting import report

__all__ = ["Collection", "Report", "ResultsError", "collect", "report"]
