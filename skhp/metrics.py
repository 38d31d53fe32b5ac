"""Measures of how far real-time estimates lie from final ones.

Each takes the final (or true) values first and the real-time (or predicted) ones second, so it
works with `sklearn.metrics.make_scorer` and `skhp.make_filter_scorer`. Rows are paired by
position, and pairs with a missing value are left out. Several columns give the mean of theirs.
"""

from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from skhp._numerics.errors import Metric, mean_over_columns
from skhp._numerics.errors import rmse as _rmse
from skhp._timeline.pairs import read_pair
from skhp._turning_points import false_turning_points, missed_turning_points, turning_points
from skhp._types import Floats

__all__ = [
    "DirectionTest",
    "adjusted_mapr",
    "false_turning_points",
    "mapr",
    "mean_error",
    "missed_turning_points",
    "noise_to_signal",
    "pesaran_timmermann",
    "pesaran_timmermann_test",
    "rmse",
    "sign_concordance",
    "turning_points",
]


def _average(metric: Metric, y_true: Any, y_pred: Any) -> float:
    return mean_over_columns(metric, *read_pair(y_true, y_pred))


def _mean_ratio(change: Any, base: Any) -> float:
    """Average |change / base|, where no change counts as 0 even on a base of 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.mean(np.where(change == 0, 0.0, np.abs(np.divide(change, base)))))


def mean_error(y_true: Any, y_pred: Any) -> float:
    """Return the mean of ``y_true - y_pred``: the bias, positive if revisions are upward.

    Examples
    --------
    >>> mean_error([2.0, 4.0], [1.0, 4.0])
    0.5
    """
    return _average(lambda final, early: float(np.mean(final - early)), y_true, y_pred)


def rmse(y_true: Any, y_pred: Any) -> float:
    """Return the root mean square error. Unlike scikit-learn's, it skips missing values.

    Examples
    --------
    >>> rmse([2.0, 4.0, float("nan")], [1.0, 5.0, 9.0])
    1.0
    """
    return _average(_rmse, y_true, y_pred)


def mapr(y_true: Any, y_pred: Any) -> float:
    """Return the mean absolute percentage revision, mean |(final − early) / early|, as a fraction.

    It suits a trend. A cycle crosses zero, where single rows dominate it or make it infinite.

    Examples
    --------
    >>> mapr([110.0, 90.0], [100.0, 100.0])
    0.1
    """
    return _average(lambda final, early: _mean_ratio(final - early, early), y_true, y_pred)


def adjusted_mapr(y_true: Any, y_pred: Any) -> float:
    """Return mean |(final − early) / (final + early)|, as a fraction (Anusha 2015).

    Examples
    --------
    >>> adjusted_mapr([3.0, 1.0], [1.0, 1.0])
    0.25
    """
    return _average(lambda final, early: _mean_ratio(final - early, final + early), y_true, y_pred)


def noise_to_signal(y_true: Any, y_pred: Any) -> float:
    """Return the RMSE over the standard deviation of `y_true`. Above 1, revisions drown the signal.

    Examples
    --------
    >>> noise_to_signal([2.0, -2.0], [1.0, -1.0])
    0.5
    """

    def ratio(final: Floats, early: Floats) -> float:
        return _mean_ratio(_rmse(final, early), _rmse(final, np.full_like(final, final.mean())))

    return _average(ratio, y_true, y_pred)


def sign_concordance(y_true: Any, y_pred: Any) -> float:
    """Return the share of rows where both are above zero or neither is.

    Examples
    --------
    >>> sign_concordance([1, -1, 2, -2], [3, -1, -1, -5])
    0.75
    """
    return _average(lambda final, early: float(np.mean((final > 0) == (early > 0))), y_true, y_pred)


class DirectionTest(NamedTuple):
    """The result of `pesaran_timmermann_test`."""

    statistic: float
    pvalue: float


def _direction_statistic(final: Floats, early: Floats) -> float:
    from statsmodels.stats import diagnostic

    if any(np.all(side > 0) or not np.any(side > 0) for side in (final, early)):
        return 0.0
    return float(diagnostic.pesaran_timmermann(final, early).statistic)


def pesaran_timmermann_test(y_true: Any, y_pred: Any) -> DirectionTest:
    """Test whether the signs of one series agree with another's more often than by chance.

    The statistic of Pesaran and Timmermann (1992) is standard normal if the signs are
    independent, and the p-value is one-sided. Where a sign never varies there is no evidence: the
    statistic is 0. The test assumes independent rows, so on a persistent cycle it rejects too
    often.

    Examples
    --------
    >>> statistic, pvalue = pesaran_timmermann_test([1, -1] * 8, [1, -1] * 7 + [-1, 1])
    >>> round(statistic, 2), round(pvalue, 4)
    (3.0, 0.0013)
    """
    final, early = read_pair(y_true, y_pred)
    if final.shape[1] != 1:
        raise ValueError(f"The test takes one series on each side; got {final.shape[1]} columns.")
    statistic = pesaran_timmermann(final, early)
    return DirectionTest(statistic, NormalDist().cdf(-statistic))


def pesaran_timmermann(y_true: Any, y_pred: Any) -> float:
    """Return the statistic of `pesaran_timmermann_test`. Greater is better.

    Examples
    --------
    >>> pesaran_timmermann([1, -1] * 8, [1, -1] * 8)
    4.0
    """
    return _average(_direction_statistic, y_true, y_pred)
