"""Choose a filter for US real GDP by cross-validation, and draw its output gap.

Usage: python docs/examples/select_filter.py [picture.png]
"""

import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline

import skhp
from skhp import evaluation, metrics, plotting

CANDIDATES = {
    "HP, λ = 1": skhp.HPTrend(1),
    "HP, λ = 100": skhp.HPTrend(100),
    "HP, λ = 1600": skhp.HPTrend(1600),
    "HP, λ by REML": skhp.HPTrend("reml"),
    "HP, λ by DDR": skhp.DDRLambda(),
    "Boosted HP": skhp.HPTrend(boost="bic"),
    "HP-ARIMA": skhp.HPAFilter(),
    "Modified HP": skhp.ModifiedHP(),
    "Seasonal HP": skhp.SeasonalHPDecomposer(),
    "Penalized spline": skhp.PenalizedSplineTrend(),
    "Henderson": skhp.HendersonRKHS(),
    "Hamilton": skhp.HamiltonFilter(),
    "Band pass": skhp.BandPassFilter(),
}
SCORERS = {
    "forecast": skhp.rmse_scorer,
    "revision": skhp.mapr_scorer,
    "sign": skhp.pesaran_timmermann_scorer,
    "gap": skhp.make_filter_scorer(metrics.rmse, against=skhp.HPTrend(1600), component="cycle"),
}
LEGEND = """\
gap       RMSE of the real-time cycle against the final HP(1600) gap, in % of GDP
forecast  RMSE of one-quarter forecasts, in % of GDP
revision  mean revision of the trend, in % of its value; it favours little smoothing
sign      Pesaran-Timmermann statistic of the cycle's sign; higher is better
"""


def rank(gdp: pd.Series) -> pd.DataFrame:
    """Cross-validate the candidates; the best at anticipating the final gap comes first."""
    search = GridSearchCV(
        Pipeline([("filter", skhp.HPTrend())]),
        {"filter": list(CANDIDATES.values())},
        scoring=SCORERS,
        refit=False,
        cv=TimeSeriesSplit(4, test_size=36),
        error_score="raise",
    )
    results = search.fit(gdp).cv_results_
    units = {"gap": -1, "forecast": -1, "revision": -100, "sign": 1}
    scores = {name: unit * results[f"mean_test_{name}"] + 0 for name, unit in units.items()}
    return pd.DataFrame(scores, index=list(CANDIDATES)).sort_values("gap")


def draw(gdp: pd.Series, name: str, path: str) -> None:
    """Save the trend, and the gap as it looks now and as it looked at each date."""
    figure, (top, bottom) = plt.subplots(2, figsize=(8, 5.5), sharex=True, layout="constrained")
    dates = gdp.index.to_timestamp()
    top.plot(dates, gdp, color="0.55", linewidth=1, label="100 × log real GDP")
    top.plot(dates, CANDIDATES[name].fit(gdp).decompose().trend, label="trend")
    top.set_title(f"US trend and output gap: {name}")
    top.legend(frameon=False)
    plotting.plot_revisions(evaluation.vintages(CANDIDATES[name], gdp, min_train=40), ax=bottom)
    bottom.set_ylabel("output gap, %")
    figure.savefig(path, dpi=110)


def main(path: str = "output_gap.png") -> None:
    gdp = 100 * np.log(skhp.datasets.load_us_macro()["realgdp"])
    print(f"Cross-validating {len(CANDIDATES)} filters on US real GDP, 1959 to 2009.")
    print("The first run compiles them, which takes about a minute.\n", flush=True)
    with warnings.catch_warnings(record=True, action="always", category=skhp.SkhpWarning) as caught:
        table = rank(gdp)
        draw(gdp, table.index[0], path)
    print(table.to_string(float_format="{:.3f}".format, col_space=9), end="\n\n")
    print(LEGEND)
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        print(f"Some fits warned: {message}")
    print(f"Best for the output gap: {table.index[0]}. Its picture is in {path}.")
    print(f"Best for forecasting: {table['forecast'].idxmin()}.")


if __name__ == "__main__":
    sys.stdout.reconfigure(errors="replace")  # for consoles that cannot show λ
    main(*sys.argv[1:2])
