"""Trend, cycle and season for scikit-learn: the Hodrick-Prescott filter and its descendants."""

from skhp import datasets, evaluation, exceptions, metrics
from skhp._features.trend_features import TrendFeatures
from skhp._features.window_features import WindowFeatures
from skhp._filters.decomposition import Decomposition
from skhp._filters.hp import HPTrend
from skhp._panel.partitions import map_series
from skhp._panel.per_series import PerSeries
from skhp._panel.split import DateSplit
from skhp._scoring.scorers import (
    make_filter_scorer,
    mapr_scorer,
    pesaran_timmermann_scorer,
    rmse_scorer,
)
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
    "datasets", "evaluation", "exceptions", "metrics", "TrendFeatures", "WindowFeatures", "map_series", "PerSeries", "DateSplit", "make_filter_scorer", "mapr_scorer", "pesaran_timmermann_scorer", "rmse_scorer",
]
