"""Can a cycle predict the next step of a random walk? Nothing can, so any skill is a leak."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression

from skhp import HPTrend

SEEDS, ROWS, TRAIN = 20, 1000, 600


def skill(seed: int) -> tuple[float, float]:
    """Return the test R² of the two-sided cycle and of the causal one."""
    walk = np.random.default_rng(seed).normal(size=(ROWS + 1, 1)).cumsum(axis=0)
    X, step = walk[:-1], np.diff(walk[:, 0])

    def r2(causal: bool) -> float:
        hp = HPTrend(1600, component="cycle", causal=causal)
        model = LinearRegression().fit(hp.fit_transform(X[:TRAIN]), step[:TRAIN])
        return float(model.score(hp.transform(X[TRAIN:]), step[TRAIN:]))

    return r2(False), r2(True)


def tables() -> Iterator[tuple[str, pd.DataFrame]]:
    scores = np.array([skill(seed) for seed in range(SEEDS)]).T
    rows = [
        (name, f"{r2.mean():.3f}", f"{r2.min():.3f}", f"{r2.max():.3f}")
        for name, r2 in zip(("two-sided", "`causal=True`"), scores, strict=True)
    ]
    yield "false-skill", pd.DataFrame(rows, columns=["Cycle", "Mean test R²", "Lowest", "Highest"])
