"""Whether scikit-learn-extra can work here, found out without the cost of importing it."""

import sys
from importlib.metadata import version
from importlib.util import find_spec

from solver.errors import InputError

_INSTALL = '`pip install -c constraints-sklearn-extra.txt ".[sklearn-extra]"`'
_ADVICE = f"run {_INSTALL} from cutsweep's source folder, in a new Python 3.11 venv"


def require_sklearn_extra() -> None:
    """Raise an InputError that says why scikit-learn-extra cannot be used here, if it cannot."""
    installed = find_spec("sklearn_extra") is not None
    if sys.version_info >= (3, 12) and not (installed and find_spec("distutils")):
        obstacle = (
            f"Python 3.11, and this is {sys.version_info[0]}.{sys.version_info[1]}: "
            "scikit-learn-extra imports distutils, which Python 3.12 removed. "
            f"So {_ADVICE}"
        )
    elif not installed:
        obstacle = f"scikit-learn-extra. It holds NumPy below 2, so {_ADVICE}"
    elif not version("numpy").startswith("1."):
        obstacle = f"NumPy 1, and this is NumPy {version('numpy')}. So {_ADVICE}"
    else:
        return
    raise InputError(
        f'clustering = "sklearn-extra" needs {obstacle}, or use clustering = "fasterpam".'
    )
