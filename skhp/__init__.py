"""Trend, cycle and season for scikit-learn: the Hodrick-Prescott filter and its descendants."""

from skhp import datasets, exceptions
from skhp._filters.decomposition import Decomposition
from skhp._filters.hp import HPTrend
from skhp.exceptions import (
    BoundWarning,
    FallbackWarning,
    FrequencyWarning,
    LookAheadWarning,
    SkhpWarning,
)

__version__ = "0.1.0"

__all__ = [
    "BoundWarning",
    "Decomposition",
    "FallbackWarning",
    "FrequencyWarning",
    "HPTrend",
    "LookAheadWarning",
    "SkhpWarning",
    "datasets",
    "exceptions",
]
