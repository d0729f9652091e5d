"""What can be calculated: exact results, the pair closure, and the paper's approximations."""

from .chain import ChainSolution, exact_chain
from .estimates import Estimate, Prediction
from .mean_field import mean_field_k, mean_field_na
from .prediction import predict
from .renewal import potassium, potassium_density, sodium, sodium_density, unlimited_potassium
from .steady_state import SteadyState

__all__ = [
    "ChainSolution",
    "Estimate",
    "Prediction",
    "SteadyState",
    "exact_chain",
    "mean_field_k",
    "mean_field_na",
    "potassium",
    "potassium_density",
    "predict",
    "sodium",
    "sodium_density",
    "unlimited_potassium",
]
