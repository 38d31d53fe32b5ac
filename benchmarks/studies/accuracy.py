"""Digits kept as λ grows, against a 50-digit solve."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import signal
from statsmodels.tsa.filters.hp_filter import hpfilter

from skhp import HPTrend
from tests.dense import hp_exact

PROGRAMS = {
    "skhp": lambda y, lamb: HPTrend(lamb).fit_transform(y),
    "statsmodels": lambda y, lamb: hpfilter(y, lamb)[1],
    "SciPy": lambda y, lamb: signal.whittaker_henderson(y, lamb=lamb).x,
}


def tables() -> Iterator[tuple[str, pd.DataFrame]]:
    y, rows = np.random.default_rng(0).normal(size=10_000).cumsum(), []
    for lamb in (1e-4, 1600, 129_120, 1.1e11, 1e14, 1e20):
        trend, cycle = hp_exact(y, lamb)
        errors = [np.abs(run(y, lamb) - trend).max() / cycle.std() for run in PROGRAMS.values()]
        rows.append([f"{lamb:g}", *(f"{error:.0e}" for error in errors)])
    yield "accuracy", pd.DataFrame(rows, columns=["λ", *PROGRAMS])
