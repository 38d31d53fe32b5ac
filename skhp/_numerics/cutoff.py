"""The link between the smoothing parameter and the period at which the filter's gain is a half."""

import cmath
import math

QUARTERLY_LAMB = 1600.0


def lamb_at_period(period: float, order: int = 2) -> float:
    """Solve 1 / (1 + λ (2 sin(π/period))^(2 order)) = 1/2 for λ."""
    if period == math.inf:
        return math.inf
    return float((2 * math.sin(math.pi / period)) ** (-2 * order))


def period_at_lamb(lamb: float, order: int = 2) -> float:
    """Invert `lamb_at_period`. Needs λ ≥ 4^−order, below which the gain stays above a half."""
    if lamb == math.inf:
        return math.inf
    return math.pi / math.asin(min(1.0, lamb ** (-0.5 / order) / 2))


def decay_rate(lamb: float, order: int = 2) -> float:
    """Return c such that the filter's weights at lag j die out as exp(−c j)."""
    if lamb == 0:
        return math.inf
    # The poles solve 1 + λ (2 sin(ω/2))^(2 order) = 0; this is the one nearest the real axis.
    half_chord = cmath.rect(lamb ** (-0.5 / order) / 2, math.pi / (2 * order))
    return 2 * abs(cmath.asin(half_chord).imag)
