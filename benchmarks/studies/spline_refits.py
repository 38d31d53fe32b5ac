"""Refit the three splines of Anusha (2015) at every date of each US macro series."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from skhp import BoundWarning, PenalizedSplineTrend, datasets

FIRST_ROWS = 40
SPLINES: dict[str, dict[str, Any]] = {
    "penalised": {},
    "cubic regression": {"penalty": "curvature"},
    "smoothing": {"penalty": "curvature", "n_knots": "all"},
}
RATES = ["tbilrate", "unemp", "infl", "realint"]


def macro_series() -> pd.DataFrame:
    """Return the twelve series: rates as they are, and levels as 100 × log."""
    macro = datasets.load_us_macro()
    return macro.apply(lambda column: column if column.name in RATES else 100 * np.log(column))


def refit(y: pd.Series, settings: dict[str, Any]) -> dict[str, float]:
    """Fit once. A failure is an error, any warning but of a bound, or a result not finite."""
    spline = PenalizedSplineTrend(**settings)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", BoundWarning)
        try:
            trend = spline.fit_transform(y)
        except Exception:
            return {"failed": True}
    said = " ".join(str(warning.message) for warning in caught)
    return {
        "failed": not np.isfinite([*trend, *spline.lamb_, *spline.edf_, *spline.ar_[0]]).all(),
        "upper": "upper bound" in said,
        "lower": "lower bound" in said,
        "root": "stationarity" in said,
    }


def refits(settings: dict[str, Any], every: int = 1) -> pd.DataFrame:
    """Return one row per fit. With `every` above 1, each series starts at another date."""
    data = macro_series()
    return pd.DataFrame(
        refit(data[name].iloc[:rows], settings)
        for j, name in enumerate(data)
        for rows in range(FIRST_ROWS + 5 * j % every, len(data) + 1, every)
    )


def tables() -> Iterator[tuple[str, pd.DataFrame]]:
    lines = []
    for name, settings in SPLINES.items():
        fits = refits(settings)
        shares = (f"{fits[bound].mean():.1%}" for bound in ("upper", "lower", "root"))
        lines.append((name, f"{len(fits):,}", int(fits["failed"].sum()), *shares))
    header = ["Spline", "Fits", "Failures", "λ at upper bound", "λ at lower bound", "AR at bound"]
    yield "spline-refits", pd.DataFrame(lines, columns=header)
