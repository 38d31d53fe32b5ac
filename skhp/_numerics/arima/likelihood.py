"""The exact likelihood of an ARIMA model, and the search for its maximum, both compiled.

A point holds the groups ar, sar, ma and sma in turn, all in the signs of 1 − c₁B − …. A free
group is held as partial autocorrelations, so that a box keeps it stationary or invertible.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from skhp._numerics.arima.kalman import REGULAR, dot, first_row, forward, place
from skhp._numerics.jit import helper, kernel
from skhp._types import Floats

Problem: TypeAlias = tuple[Any, ...]
"""(data, delta, starts, edges, free, period).

`data` has a row for the series and, if the drift is estimated, one for a unit drift. Without
gaps they come differenced and `delta` is empty. `edges` are where the groups begin and end.
"""

_STEP = 1e-5
_LONGEST_MOVE = 0.3  # a longer one can land on the local maximum that a unit MA root always is
_TOLERANCE = 1e-12
_ITERATIONS = 200


@kernel
def group(point: Floats, problem: Problem, which: int) -> Floats:
    """Return the coefficients of one group."""
    edges, free = problem[3], problem[4]
    c = np.zeros(edges[which + 1] - edges[which])
    for k in range(len(c)):
        c[k] = point[edges[which] + k]
        for j in range((k + 1) // 2 if free[which] else 0):
            near, far = c[j], c[k - 1 - j]
            c[j], c[k - 1 - j] = near - c[k] * far, far - c[k] * near
    return c


@helper
def _product(regular: Floats, seasonal: Floats, period: int) -> Floats:
    out = np.zeros(len(regular) + period * len(seasonal) + 1)
    for i in range(len(regular) + 1):
        for j in range(len(seasonal) + 1):
            out[i + j * period] += (-regular[i - 1] if i else 1) * (-seasonal[j - 1] if j else 1)
    return out


@helper
def _complete_sums(data: Floats, ar: Floats, noise: Floats) -> tuple[float, ...]:
    """Return Σ v²/F, Σ uv/F, Σ u²/F, Σ log F and the count, for the errors of series and drift.

    Without gaps the covariance changes by a matrix of rank one at each step, so only that change
    is carried (Morf, Sidhu and Kailath 1974): a step costs the size of the state, not its square.
    """
    size = max(len(ar) - 1, len(noise))
    row, work = first_row(ar, noise, size + 1), np.zeros((5, size + 1))
    coef, gain, change, state, drift = work[0], work[1], work[2], work[3], work[4]
    for i in range(size):
        coef[i] = -ar[i + 1] if i + 1 < len(ar) else 0.0
        gain[i] = change[i] = row[i + 1] + coef[i] * row[0]
    variance, weight = row[0], -1 / row[0]
    squares = products = units = log_det = 0.0
    product, moving = 1.0, True
    for t in range(data.shape[1]):
        if not variance > 0:
            return math.nan, 0.0, 0.0, 0.0, 1.0
        inverse, value = 1 / variance, state[0]
        error = data[0, t] - value
        squares += error * error * inverse
        for i in range(size):
            state[i] = state[i + 1] + coef[i] * value + gain[i] * (error * inverse)
        if len(data) > 1:
            value = drift[0]
            unit = data[1, t] - value
            products += unit * error * inverse
            units += unit * unit * inverse
            for i in range(size):
                drift[i] = drift[i + 1] + coef[i] * value + gain[i] * (unit * inverse)
        product *= variance
        if product > 1e100:
            log_det, product = log_det + math.log(product), 1.0
        if moving:
            lead = change[0]
            for i in range(size):
                moved = change[i + 1] + coef[i] * lead
                change[i] = moved - gain[i] * (lead * inverse)
                gain[i] += weight * lead * moved
            variance += weight * lead * lead
            weight -= (weight * lead) ** 2 / variance
            moving = t % 16 != 15 or -weight * dot(change, change) > 1e-20
    return squares, products, units, log_det + math.log(product), float(data.shape[1])


@helper
def _sums_with_gaps(problem: Problem, ar: Floats, noise: Floats) -> tuple[float, ...]:
    data, delta, starts = problem[0], problem[1], problem[2]
    size = max(len(ar) + len(delta) - 2, len(noise)) + 1
    system = np.zeros(size), np.zeros(size), np.zeros((size, size)), np.zeros((len(starts), size))
    heads = np.zeros(2, np.int64)
    heads[1] = size
    place(ar, delta, noise, starts, heads[0], heads[0], system)
    run = forward(data, heads, system, len(delta) - 1, np.zeros((0, size)), heads[0])
    errors, variances, kinds = run[0], run[1], run[2]
    squares = products = units = log_det = count = 0.0
    for t in range(len(kinds)):
        if kinds[t] == REGULAR:
            unit = errors[1, t] if len(data) > 1 else 0.0
            squares += errors[0, t] ** 2 / variances[t]
            products += unit * errors[0, t] / variances[t]
            units += unit**2 / variances[t]
            log_det += math.log(variances[t])
            count += 1
    return squares, products, units, log_det, count


@kernel
def evaluate(point: Floats, problem: Problem) -> tuple[float, float, float, float]:
    """Return the deviance per value, with the best σ² and drift, those two, and the count."""
    which = np.int64(0)  # not a literal, for each of which Numba would compile `group` anew
    ar = _product(group(point, problem, which), group(point, problem, which + 1), problem[5])
    ma = _product(group(point, problem, which + 2), group(point, problem, which + 3), problem[5])
    noise = np.zeros(len(ma))
    for i in range(len(ma)):
        for j in range(i, len(ma) if ma[i] else 0):
            noise[j - i] += ma[i] * ma[j]
    if len(problem[1]):
        squares, products, units, log_det, count = _sums_with_gaps(problem, ar, noise)
    else:
        squares, products, units, log_det, count = _complete_sums(problem[0], ar, noise)
    drift = products / units if units > 0 else 0.0
    variance = (squares - drift * products) / count
    deviance = math.log(variance) + log_det / count
    return deviance if math.isfinite(deviance) else math.inf, variance, drift, count


@helper
def _differentiate(point: Floats, problem: Problem, box: Floats, slope: Floats) -> None:
    for i in range(len(point)):
        if box[0, i] < box[1, i]:
            centre = point[i]
            point[i] = centre + _STEP
            above = evaluate(point, problem)[0]
            point[i] = centre - _STEP
            rise = above - evaluate(point, problem)[0]
            point[i], slope[i] = centre, rise / (2 * _STEP) if math.isfinite(rise) else 0.0


@helper
def _search_line(
    point: Floats, least: float, way: Floats, fall: float, problem: Problem, box: Floats
) -> float:
    """Move `point` along `way`, which promises this `fall`; return the deviance reached."""
    origin, trial, first, longest = point.copy(), point.copy(), least, 0.0
    for i in range(len(point)):
        longest = max(longest, abs(way[i]))
    length = min(1.0, _LONGEST_MOVE / longest)
    for _ in range(30):
        for i in range(len(point)):
            trial[i] = min(max(origin[i] + length * way[i], box[0, i]), box[1, i])
        value = evaluate(trial, problem)[0]
        if value < least:
            least = value
            for i in range(len(point)):
                point[i] = trial[i]
            if first - value < 0.8 * length * fall or 3 * length * longest > _LONGEST_MOVE:
                break
            length *= 3  # hardly any curvature yet
        elif least < first:
            break
        else:
            length *= 0.3
    return least


@kernel
def minimise(point: Floats, problem: Problem, box: Floats) -> float:
    """Move `point` to a minimum of the deviance within `box`, by projected BFGS; return it."""
    k = len(point)
    inverse, work = np.zeros((k, k)), np.zeros((6, k))
    slope, way, moved, turned, bent, held = work[0], work[1], work[2], work[3], work[4], work[5]
    least, fresh = evaluate(point, problem)[0], True
    _differentiate(point, problem, box, slope)
    for _ in range(_ITERATIONS):
        for i in range(k):
            stuck = point[i] <= box[0, i] if slope[i] >= 0 else point[i] >= box[1, i]
            fresh |= stuck != held[i]
            held[i] = stuck
        for i in range(k if fresh else 0):
            for j in range(k):
                inverse[i, j] = 0.0
            inverse[i, i] = 0.0 if held[i] else max(1 - point[i] ** 2, 0.05) / 2
        for i in range(k):
            way[i], moved[i], turned[i] = -dot(inverse[i], slope), point[i], slope[i]
        fall, before = -dot(way, slope), least
        if not fall > _TOLERANCE:
            break
        least = _search_line(point, least, way, fall, problem, box)
        if not least < before and fresh:
            break
        fresh = not least < before
        _differentiate(point, problem, box, slope)
        for i in range(k):
            moved[i], turned[i] = point[i] - moved[i], 0.0 if held[i] else slope[i] - turned[i]
        curvature = dot(moved, turned)
        if curvature > 0:
            for i in range(k):
                bent[i] = dot(inverse[i], turned)
            stretch = 1 + dot(turned, bent) / curvature
            for i in range(k):
                for j in range(k):
                    both = moved[i] * bent[j] + bent[i] * moved[j]
                    inverse[i, j] += (stretch * moved[i] * moved[j] - both) / curvature
    return least
