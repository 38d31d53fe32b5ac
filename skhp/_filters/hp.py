"""The Hodrick-Prescott filter."""

from collections.abc import Sequence

import numpy as np

from skhp._checks import MAX_ORDER, check_integer, check_number
from skhp._filters.defaults import resolve_lamb
from skhp._filters.smoothing import SmoothingFilter
from skhp._timeline.calendar import Calendar
from skhp._types import Floats


class HPTrend(SmoothingFilter):
    """The Hodrick-Prescott filter, exact at any λ, with gaps and in real time.

    The trend τ minimises Σ (y − τ)² + λ Σ (∇ᵈτ)², the first sum over the observed rows. Intervals
    for the trend, cycle and slope come from the model under which that is the best estimate:
    white noise around a trend whose d-th difference is white noise.

    Parameters
    ----------
    lamb : float or "auto", default "auto"
        The smoothing parameter λ, from 0 (the trend is the data) to ``inf`` (it is a polynomial
        of degree ``order - 1``). "auto" keeps the cut-off period that 1600 has on quarterly data,
        9.9 years, at any frequency and order.
    order : int from 1 to 4, default 2
        The order d of the penalised difference.
    component : str or list of str, default "trend"
        "trend", "cycle", "slope", a list of these, or "all" for trend and cycle.
    causal : bool, default False
        Estimate each row from the rows up to it only, continuing from the training rows.
    continuation : "auto" or bool, default "auto"
        Whether new rows follow the training rows. "auto" decides by their labels or values.
    multiplicative : bool, default False
        Filter the logs and exponentiate, so that the components multiply to the data.

    Attributes
    ----------
    lamb_ : ndarray of shape (n_features,)
        The λ of each column.
    order_ : ndarray of shape (n_features,)
        The order of each column.

    Examples
    --------
    >>> import numpy as np
    >>> from skhp import HPTrend, datasets
    >>> gdp = 100 * np.log(datasets.load_us_macro()["realgdp"])
    >>> HPTrend(component="cycle").fit_transform(gdp).tail(2).round(2)
    date
    2009Q2   -3.09
    2009Q3   -2.59
    Freq: Q-DEC, Name: realgdp_cycle, dtype: float64
    """

    def __init__(
        self,
        lamb: float | str = "auto",
        *,
        order: int = 2,
        component: str | Sequence[str] = "trend",
        causal: bool = False,
        continuation: bool | str = "auto",
        multiplicative: bool = False,
    ) -> None:
        self.lamb = lamb
        self.order = order
        self.component = component
        self.causal = causal
        self.continuation = continuation
        self.multiplicative = multiplicative

    def _check_params(self) -> None:
        check_number("lamb", self.lamb, words=["auto"])
        check_integer("order", self.order, 1, MAX_ORDER)

    def _learn(self, values: Floats, calendar: Calendar) -> None:
        self.order_ = np.full(values.shape[1], self.order, dtype=np.int64)
        self.lamb_ = np.full(values.shape[1], resolve_lamb(self.lamb, calendar, self.order))
