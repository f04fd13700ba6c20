"""Turns any solver's table of results into statistics, figures and a report.

__init__.pyi lists the public names. Each is imported on first use, so that catching
`ResultsError` does not import pandas, and printing a summary does not import matplotlib.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
