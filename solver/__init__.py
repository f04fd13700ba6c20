"""From an instance and parameters to a result. The names in `__all__` are the public surface."""

from typing import TYPE_CHECKING

from solver.support.lazy import lazy_names

__all__ = [
    "Arc",
    "Cuts",
    "FirstStage",
    "Injection",
    "InputError",
    "LicenceUnavailableError",
    "ModelTooLargeError",
    "Network",
    "Node",
    "Outage",
    "Parameters",
    "PlanTables",
    "Result",
    "Scenario",
    "Strategy",
    "Transfer",
    "TwoStageProblem",
    "build_network",
    "load_instance",
    "plan_tables",
    "solve",
    "write_mps",
    "write_network",
]

if TYPE_CHECKING:
    from solver.api import load_instance, plan_tables, solve, write_mps
    from solver.errors import InputError, LicenceUnavailableError, ModelTooLargeError
    from solver.filters.strategy import Strategy
    from solver.networks.checks.tables import PlanTables
    from solver.networks.formats.build import build_network
    from solver.networks.formats.json_format import write_network
    from solver.networks.formats.parts import Arc, Injection, Node, Outage, Transfer
    from solver.networks.model.network import Network
    from solver.parameters import Parameters
    from solver.result import Result
    from solver.stochastic.problem import Cuts, FirstStage, Scenario, TwoStageProblem
else:
    __getattr__ = lazy_names(
        __name__,
        {
            "api": "load_instance plan_tables solve write_mps",
            "errors": "InputError LicenceUnavailableError ModelTooLargeError",
            "filters.strategy": "Strategy",
            "networks.checks.tables": "PlanTables",
            "networks.formats.build": "build_network",
            "networks.formats.json_format": "write_network",
            "networks.formats.parts": "Arc Injection Node Outage Transfer",
            "networks.model.network": "Network",
            "parameters": "Parameters",
            "result": "Result",
            "stochastic.problem": "Cuts FirstStage Scenario TwoStageProblem",
        },
    )
