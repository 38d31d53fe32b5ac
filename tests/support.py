"""What several test modules share: the list of filters, a made-up series, reference results."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skhp
from skhp._filters.base import BaseFilter

ROOT = Path(__file__).parent.parent

FILTER_CLASSES = [
    item
    for item in map(vars(skhp).get, skhp.__all__)
    if isinstance(item, type) and issubclass(item, BaseFilter)
]

# Every exported filter meets the contract tests with its defaults, and with these settings.
VARIANTS = {
    "HPTrend": [{"order": 1, "lamb": 5}, {"order": 4}, {"lamb": 0}, {"lamb": np.inf}],
}

FILTERS = [
    cls(**settings) for cls in FILTER_CLASSES for settings in [{}, *VARIANTS.get(cls.__name__, [])]
]


def quarterly(rows=72, seed=0):
    """A positive series with trend, cycle, season and noise."""
    rng, t = np.random.default_rng(seed), np.arange(rows)
    values = 100 + 0.5 * t + rng.normal(size=rows).cumsum() + 3 * np.sin(t / 3)
    values += np.resize([2.0, -1.0, 1.5, -2.5], rows) + rng.normal(size=rows)
    return pd.Series(values, pd.period_range("1990Q1", periods=rows, freq="Q"), name="gdp")


def reference(name):
    """Load results of outside programs from ../shared/reference, or skip the test."""
    path = ROOT.parent / "shared" / "reference" / f"{name}.json"
    if not path.exists():
        pytest.skip(f"{path.name} is not beside the project")
    return json.loads(path.read_text())
