"""What can be calculated: the paper's approximations, exact results, and the tiny-channel chain."""

from .chain import ChainSolution, exact_chain
from .mean_field import mean_field_k, mean_field_na
from .prediction import Estimate, Prediction, predict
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
