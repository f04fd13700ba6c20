from .api import print_summary, report
from .errors import ResultsError
from .result import Report

__all__ = ["Report", "ResultsError", "print_summary", "report"]
