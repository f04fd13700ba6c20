"""MIP solvers behind one small interface."""

from importlib import import_module

from solver.backends.interface import Backend
from solver.errors import InputError


def load_backend(name: str) -> type[Backend]:
    try:
        backend: type[Backend] = import_module(f"solver.backends.{name}").BACKEND
    except ModuleNotFoundError as error:
        if error.name != "pyscipopt":
            raise
        raise InputError(
            'backend = "scip" needs PySCIPOpt. Install cutsweep with its extra: '
            'pip install ".[scip]".'
        ) from None
    return backend
