"""HPTrend against SciPy's Whittaker smoother and statsmodels' hpfilter."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from scipy import signal
from statsmodels.tsa.filters.hp_filter import hpfilter

from benchmarks.measure import Row, costs, faster, peak_bytes, seconds, speed_table
from skhp import HPTrend

LAMB = 1600.0


def ours(X: object, lamb: float = LAMB, causal: bool = False) -> object:
    return HPTrend(lamb, causal=causal).fit_transform(X)


def scipy_hp(y: np.ndarray, lamb: float = LAMB, weights: np.ndarray | None = None) -> np.ndarray:
    return signal.whittaker_henderson(y, lamb=lamb, weights=weights).x


def one_long_series(rng: np.random.Generator) -> Iterator[Row]:
    y, work = rng.normal(size=1_000_000).cumsum(), "one series of 1,000,000"
    own, scipy, statsmodels = seconds(
        partial(ours, y), partial(scipy_hp, y), partial(hpfilter, y, LAMB)
    )
    yield faster(work, own, "SciPy", scipy, 6)
    yield faster(f"{work}, the further aim", own, "SciPy", scipy, 12)
    yield faster(work, own, "statsmodels", statsmodels, 60)
    yield costs(work, peak_bytes(partial(ours, y)), "the input", y.nbytes, 5, "memory")
    with ThreadPoolExecutor(2) as pool:
        halves = y[:500_500], y[499_500:]
        two, one = seconds(lambda: list(pool.map(ours, halves)), partial(ours, y))
    yield faster(f"{work}, as overlapping halves in two threads", two, "one thread", one)
    own, scipy = seconds(partial(ours, y, 1.1e11), partial(scipy_hp, y, 1.1e11))
    yield faster(f"{work}, daily λ = 1.1e11", own, "SciPy", scipy)
    seen = rng.random(len(y)) > 0.01
    own, scipy = seconds(
        partial(ours, np.where(seen, y, np.nan)), partial(scipy_hp, y, weights=seen * 1.0)
    )
    yield faster(f"{work}, 1% missing", own, "SciPy", scipy)


def many_series(rng: np.random.Generator) -> Iterator[Row]:
    by_rows = rng.normal(size=(200, 10_000)).cumsum(axis=0)
    by_columns = np.asfortranarray(by_rows)
    frame = pd.DataFrame(by_columns, pd.period_range("1970", periods=200, freq="Q")).add_prefix("s")
    c_order, f_order, framed, loop, copy = seconds(
        *(partial(ours, X) for X in (by_rows, by_columns, frame)),
        lambda: [scipy_hp(y) for y in by_columns.T],
        by_rows.copy,
    )
    yield faster("200 × 10,000, C-ordered array", c_order, "SciPy loop", loop, 40)
    yield faster("200 × 10,000, Fortran-ordered array", f_order, "SciPy loop", loop, 40)
    yield faster("200 × 10,000, DataFrame", framed, "SciPy loop", loop, 20)
    yield costs("200 × 10,000, C-ordered array", c_order, "a plain copy", copy)


def short_series(rng: np.random.Generator) -> Iterator[Row]:
    y = rng.normal(size=2000).cumsum()
    dated = pd.Series(y[:200], pd.date_range("1970", periods=200, freq="QS"), name="y")
    for name, X in (("array", y[:200]), ("dated Series", dated)):
        own, peer = seconds(partial(ours, X), partial(hpfilter, X, LAMB))
        yield faster(f"one {name} of 200", own, "statsmodels", peer, 1)
    own, peer = seconds(
        partial(ours, y, causal=True),
        lambda: [hpfilter(y[:stop], LAMB)[1][-1] for stop in range(3, len(y) + 1)],
    )
    yield faster("causal, 2,000 rows", own, "expanding statsmodels loop", peer, 1000)
    short, long = (HPTrend(LAMB, causal=True).fit(rng.normal(size=n)) for n in (100, 1_000_000))
    times = seconds(partial(long.transform, y[:1]), partial(short.transform, y[:1]))
    yield costs("one new row after 1,000,000", times[0], "after 100", times[1])


def tables() -> Iterator[tuple[str, pd.DataFrame]]:
    rng = np.random.default_rng(0)
    yield "speed-hp", speed_table([*one_long_series(rng), *many_series(rng), *short_series(rng)])
