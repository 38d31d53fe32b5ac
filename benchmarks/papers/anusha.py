"""The twelve-filter table of Anusha (2015), on the simulated series and on a real monthly one."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from skhp import HendersonRKHS, HPTrend, ModifiedHP, PenalizedSplineTrend, datasets
from skhp.evaluation import compare_filters

FILTERS = {
    "SPL-Smooth": PenalizedSplineTrend(penalty="curvature", n_knots="all"),
    "SPL-Penalized": PenalizedSplineTrend(),
    "SPL-cubic": PenalizedSplineTrend(penalty="curvature"),
    **{f"HP-{lamb}": HPTrend(lamb) for lamb in (400_000, 14_400, 129_600)},
    **{f"HDF-Kernel{length}": HendersonRKHS(length) for length in (9, 23, 13)},
    **{f"HDF-Classical{n}": HendersonRKHS(n, kernel="classical") for n in (9, 23, 13)},
}
FORMATS = {
    "me": ("ME", "{:.3f}"),
    "rmse": ("RMSE", "{:.3f}"),
    "mae": ("MAE", "{:.3f}"),
    "mape": ("MAPE", "{:.0%}"),
    "mapr": ("MAPR", "{:.0%}"),
    "adjusted_mapr": ("adj. MAPR", "{:.0%}"),
    "pt_statistic": ("PT", "{:.2f}"),
    "pt_pvalue": ("p", "{:.4f}"),
    "sign_concordance": ("Sign", "{:.2f}"),
    "noise_to_signal": ("Noise/signal", "{:.2f}"),
    "missed_turning_points": ("Missed", "{:.0f}"),
    "false_turning_points": ("False", "{:.0f}"),
    "warnings": ("Warned", "{:.0f}"),
}


def simulated(seed: int) -> pd.Series:
    """Section 5.2. The paper omits the errors' size: these have innovations of s.d. 0.4."""
    x = np.arange(1, 101) / 100
    errors = lfilter([1], [1, -0.3713], np.random.default_rng(seed).normal(0, 0.4, 200))[100:]
    months = pd.period_range("2000-01", periods=100, freq="M")
    return pd.Series(1280 * x**4 * (1 - x) ** 4 + errors, months)


def real() -> pd.Series:
    """The last 229 months of Mauna Loa CO₂, as long as the paper's series, seasonally adjusted."""
    return ModifiedHP(component="adjusted").fit_transform(datasets.load_co2()["co2"])[-229:]


def layout(table: pd.DataFrame) -> pd.DataFrame:
    shown = {title: table[name].map(form.format) for name, (title, form) in FORMATS.items()}
    return pd.DataFrame(shown).rename_axis("Filter").reset_index()


def winners(runs: list[pd.DataFrame]) -> pd.DataFrame:
    """Count in how many runs each family holds the best filter."""
    rows = []
    for name in ("rmse", "mapr", "noise_to_signal", "sign_concordance"):
        sign = -1 if name == "sign_concordance" else 1
        best = [(sign * run[name]).groupby(lambda f: f.split("-")[0]).min() for run in runs]
        wins = sum(scores == scores.min() for scores in best)
        rows.append((FORMATS[name][0], wins["SPL"], wins["HP"], wins["HDF"]))
    return pd.DataFrame(rows, columns=["Best by", "A spline", "HP", "A Henderson filter"])


def tables() -> Iterator[tuple[str, pd.DataFrame]]:
    runs = [
        compare_filters(FILTERS, simulated(seed), min_train=24, settle=12) for seed in range(20)
    ]
    yield "anusha-simulated", layout(runs[0])
    yield "anusha-winners", winners(runs)
    yield "anusha-real", layout(compare_filters(FILTERS, real(), min_train=100, settle=24))
