"""MIP solvers behind one small interface."""

from importlib import import_module

from solver.backends.interface import Backend


def load_backend(name: str) -> type[Backend]:
    """Import the back end that the parameter `backend` names, and return its class."""
    backend: type[Backend] = import_module(f"solver.backends.{name}").BACKEND
    return backend
