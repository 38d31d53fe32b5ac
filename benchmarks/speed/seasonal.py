"""SeasonalHPDecomposer beside statsmodels' STL, on monthly rows."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.seasonal import STL

from benchmarks.measure import Row, Work, costs, faster, scaling, seconds, speed_table
from skhp import BoundWarning, SeasonalHPDecomposer


def _monthly(rows: int) -> pd.Series:
    rng = np.random.default_rng(0)
    seasonal = rng.normal(size=12) + 0.1 * rng.normal(size=(rows // 12 + 1, 12)).cumsum(axis=0)
    values = rng.normal(size=rows).cumsum() + seasonal.ravel()[:rows] + rng.normal(size=rows)
    return pd.Series(values, pd.period_range("1900-01", periods=rows, freq="M"))


def _work(y: pd.Series, **params: Any) -> Work:
    return lambda: SeasonalHPDecomposer(**params).fit_transform(y)


def _rows() -> Iterator[Row]:
    short, medium, long, longest = map(_monthly, (2_000, 10_000, 100_000, 1_000_000))
    ours, theirs = seconds(_work(long), lambda: STL(long, period=12).fit())
    yield faster("Seasonal HP, 100,000 monthly rows", ours, "statsmodels' STL", theirs, 100)
    gappy = short.mask(np.random.default_rng(1).random(len(short)) < 0.05)
    cases: list[tuple[str, pd.Series, dict[str, Any]]] = [
        ("", short, {}),
        (", 5% missing", gappy, {}),
        (", period 365", short, {"period": 365}),
        (", `extend=True`", short, {"extend": True}),
    ]
    for note, y, params in cases:
        causal, two_sided = seconds(_work(y, causal=True, **params), _work(y, **params))
        yield costs(f"Seasonal HP, causal, 2,000 rows{note}", causal, "two-sided", two_sided, 20)
    for note, mode in (("", False), (", causal", True)):
        small, large = _work(medium, causal=mode), _work(long, causal=mode)
        yield from scaling(f"Seasonal HP{note}", small, large, len(medium))
        yield from scaling(f"Seasonal HP{note}", large, _work(longest, causal=mode), len(long))
        small, large = (_work(y, causal=mode, extend=True) for y in (long[:2000], long[:20_000]))
        yield from scaling(f"Seasonal HP{note}, `extend=True`", small, large, 2000)


def tables() -> Iterator[tuple[str, pd.DataFrame]]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BoundWarning)
        table = speed_table(_rows())
    yield "speed-seasonal", table
