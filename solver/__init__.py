"""From an instance and parameters to a result.

The names in `__all__` are the public surface. They load on first use, so that importing
`solver.parameters` on a login node does not load NumPy or a MIP solver.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "solve": "solver.api",
    "write_mps": "solver.api",
    "Parameters": "solver.parameters",
    "Strategy": "solver.strategy",
    "Result": "solver.result",
    "load_instance": "solver.instances.load",
    "Network": "solver.instances.network",
    "build_network": "solver.instances.build",
    "write_network": "solver.instances.json_format",
    "Node": "solver.instances.parts",
    "Arc": "solver.instances.parts",
    "Injection": "solver.instances.parts",
    "Outage": "solver.instances.parts",
    "InputError": "solver.errors",
    "LicenceUnavailableError": "solver.errors",
    "ModelTooLargeError": "solver.errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'solver' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
