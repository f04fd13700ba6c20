from .api import draw, load_instance, plan_tables, solve, write_mps
from .errors import InputError, LicenceUnavailableError, ModelTooLargeError
from .filters.strategy import Strategy
from .networks.display.tables import PlanTables
from .networks.formats.build import build_network
from .networks.formats.json_format import write_network
from .networks.formats.parts import Arc, Injection, Node, Outage, Transfer
from .networks.model.network import Network
from .parameters import Parameters
from .result import Result
from .stochastic.existing.family import from_model
from .stochastic.problem import Cuts, FirstStage, Scenario, TwoStageProblem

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
    "draw",
    "from_model",
    "load_instance",
    "plan_tables",
    "solve",
    "write_mps",
    "write_network",
]
