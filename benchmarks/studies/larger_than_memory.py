"""A panel larger than the memory of its Dask workers, checked against the local result."""

import tempfile
from collections.abc import Iterator

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster

from benchmarks.speed.panel import long_table
from skhp import HPTrend, PerSeries, map_series

PARTS, SERIES, LIMIT = 360, 1000, 1.5e9
PANEL = PerSeries(HPTrend(component="cycle"), by="id", time="date")


def part(number: int) -> pd.DataFrame:
    return long_table(SERIES, np.random.default_rng(number), number * SERIES)


def digest(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows, their bytes and the sum of their squared cycles."""
    size = frame[["id", "date", "y"]].memory_usage(index=False, deep=True).sum()
    return pd.DataFrame([[len(frame), size, (frame["y_cycle"] ** 2).sum()]], dtype=float)


def tables() -> Iterator[tuple[str, pd.DataFrame]]:
    local = sum((PANEL.fit_transform(part(i))["y_cycle"] ** 2).sum() for i in range(PARTS))
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": LIMIT}
    rows = []
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(n_workers=2, threads_per_worker=1, local_directory=folder, **options) as hub,
        Client(hub),
    ):
        for shuffle in (False, True):
            out = map_series(PANEL, dd.from_map(part, range(PARTS)), shuffle=shuffle)
            meta = pd.DataFrame(columns=range(3), dtype=float)
            count, size, squares = out.map_partitions(digest, meta=meta).compute().sum()
            miss = abs(squares / local - 1)
            rows.append((shuffle, f"{count:,.0f}", f"{size / LIMIT:.1f}×", f"{miss:.0e}"))
    columns = ["`shuffle`", "Rows", "Size over a worker's limit", "Off the local result"]
    yield "larger-than-memory", pd.DataFrame(rows, columns=columns)
