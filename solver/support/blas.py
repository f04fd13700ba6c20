"""Limit the threads of BLAS and OpenMP."""

import sys
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController


def blas_threads(count: int) -> AbstractContextManager[Any]:
    """A context in which the loaded BLAS and OpenMP libraries use at most `count` threads."""
    limiter: AbstractContextManager[Any] = _libraries(len(sys.modules)).limit(limits=count)
    return limiter


@lru_cache(maxsize=1)
def _libraries(n_modules: int) -> ThreadpoolController:
    """Find the loaded BLAS and OpenMP libraries, which takes milliseconds.

    Only an import can load another, so the number of imported modules is the key of the cache.
    """
    return ThreadpoolController()
