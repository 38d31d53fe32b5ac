"""Real-time forecasts of the data, by which a filter is judged."""

from typing import Any

import numpy as np

from skhp._filters.decomposition import Decomposition
from skhp._types import Floats


def as_matrix(data: Any) -> Floats:
    """Return a component of a decomposition as rows × columns."""
    return np.asarray(data, dtype=np.float64).reshape(len(data), -1)


def _lagged(values: Floats, rows: Any) -> Floats:
    return np.where(rows >= 0, np.take_along_axis(values, np.maximum(rows, 0), axis=0), np.nan)


def forecast_pairs(fitted: Any, parts: Decomposition, horizon: int) -> tuple[Floats, Floats]:
    """Return the rows at `parts.positions`, and their forecasts from `horizon` rows before.

    `parts` is causal and has one row per period. The forecast is trend + horizon × slope, plus
    the latest seasonal of the same season.
    """
    observed = as_matrix(parts.observed)
    rows = np.sort(parts.positions[parts.positions >= 0])[:, None]
    logs = np.log if fitted.multiplicative else np.asarray
    trend, slope = logs(as_matrix(parts.trend)), logs(as_matrix(parts.slope))
    forecast = _lagged(trend + horizon * slope, rows - horizon)
    if "seasonal" in parts.components:
        lags = fitted.period_ * -(-horizon // fitted.period_)
        forecast += np.nan_to_num(_lagged(logs(as_matrix(parts.seasonal)), rows - lags))
    return observed[rows[:, 0]], np.exp(forecast) if fitted.multiplicative else forecast
