from .api import print_summary as print_summary
from .api import report as report
from .errors import ResultsError as ResultsError
from .result import Report as Report
