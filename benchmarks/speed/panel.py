"""PerSeries on long tables."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from statsmodels.tsa.filters.hp_filter import hpfilter

from benchmarks.measure import Row, faster, seconds, speed_table
from skhp import HPTrend, ModifiedHP, PerSeries, SkhpWarning

ALL_TURNS = 20.0  # a budget that gives these long runs five warm turns, not one


def long_table(count: int, rng: np.random.Generator, first: int = 0) -> pd.DataFrame:
    """Monthly random walks with a season and noise, of 100 to 300 rows, with ragged starts."""
    lengths = rng.integers(100, 301, count)
    rows = np.concatenate([np.arange(300 - length, 300) for length in lengths])
    steps, noise = rng.normal(size=(2, len(rows)))
    return pd.DataFrame(
        {
            "id": np.repeat([f"series {first + i}" for i in range(count)], lengths),
            "date": pd.date_range("2000", periods=300, freq="MS")[rows],
            "y": steps.cumsum() + 3 * np.sin(np.pi * rows / 6) + noise,
        }
    )


def groupby(X: pd.DataFrame) -> pd.Series:
    return X.groupby("id")["y"].transform(lambda y: hpfilter(y.to_numpy(), 129_600)[1])


def rows(rng: np.random.Generator) -> Iterator[Row]:
    X, panel = long_table(10_000, rng), PerSeries(HPTrend(129_600), by="id", time="date")
    shuffled = X.sample(frac=1, random_state=0)
    own, unsorted, peer = seconds(
        partial(panel.fit_transform, X), partial(panel.fit_transform, shuffled), partial(groupby, X)
    )
    yield faster("10,000 series of 100 to 300 rows", own, "groupby over statsmodels", peer, 15)
    yield faster("the same, rows shuffled", unsorted, "that groupby, on sorted rows", peer)

    X = long_table(1000, rng)
    wide = X.pivot(index="date", columns="id", values="y")
    with warnings.catch_warnings(action="ignore", category=SkhpWarning):
        panels = (PerSeries(ModifiedHP(), by="id", n_jobs=n_jobs) for n_jobs in (2, 1))
        two, one = seconds(*(partial(panel.fit_transform, X) for panel in panels), budget=ALL_TURNS)
        yield faster("`ModifiedHP`, 1,000 series, `n_jobs=2`", two, "`n_jobs=1`", one, 1.6)
        two, one = seconds(
            *(partial(ModifiedHP(n_jobs=n).fit_transform, wide) for n in (2, 1)), budget=ALL_TURNS
        )
        yield faster("the same as 1,000 columns", two, "`n_jobs=1`", one, 1.6)


def tables() -> Iterator[tuple[str, pd.DataFrame]]:
    yield "speed-panel", speed_table(rows(np.random.default_rng(0)))
