"""Finding the way round missing values."""

import numpy as np

from skhp._types import Floats, Ints


def latest_value(y: Floats) -> Ints:
    """Return, for each row of a series that starts with a value, the latest row that has one."""
    return np.maximum.accumulate(np.where(np.isnan(y), 0, np.arange(len(y))))
