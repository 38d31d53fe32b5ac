"""Compiled loops that minimise Σ (y − τ)² + λ Σ (∇ᵈτ)², the first sum over observed rows.

The state is x = (τ, ∇τ, …, ∇ᵈ⁻¹τ), so that x(t) = T x(t−1) + 1·η(t), where T is the upper
triangle of ones and η = ∇ᵈτ. The least cost of the rows so far is |R (x − x̂)|² plus a constant,
with R triangular. Each row updates R by Givens rotations, which yield two vectors:

    K, the Kalman gain:   x̂(t) = a + K (y − a₀),  with the prediction a = T x̂(t−1);
    g, the way back:      η(t) = g·(x(t) − a),    which gives x(t−1) from x(t).

The forward pass is the one-sided filter, and the backward pass turns it into the two-sided one.
I + λD′D is never formed, so no digits are lost at any λ. R starts at zero, which is the exact
diffuse start. The level is held as its distance from the latest observation, so the rounding
error scales with the steps of the data and not with their size.

The order d reaches each kernel as the length of the tuple `order`. That makes it a constant at
compile time, so the state lives in registers.
"""

import math
from typing import TypeAlias

import numpy as np

from skhp._numerics.jit import helper
from skhp._types import Floats

Vector: TypeAlias = tuple[float, float, float, float]

# A checkpoint, one row of floats per column, holds all that the forward pass carries. Fitted
# filters store it, so this layout belongs to the pickle format.
ROOT = 0  # R, 4 × 4 by rows
GAIN = 16  # K
BACK = 20  # g
PRECISION = 24  # 1 / variance of the innovation, which equals 1 − K₀
SHOCK = 25  # variance of η(t) given x(t)
STEADY = 26  # 1 while R has stopped changing
SEEN = 27  # count of observations
AGES = 28  # how many rows ago each of the first d observations was
STATE = 32  # x̂
LAST = 36  # the latest observation
WIDTH = 37

TREND, CYCLE, SLOPE = 0, 1, 2
# Below this, λ changes the result by no more than rounding, while the rounding in R starts to
# rival √λ. So it stands for all smaller λ, and fills the gaps at λ = 0 by the limit λ → 0.
SMALLEST_LAMB = 1e-16


@helper
def _load(row: Floats, at: int) -> Vector:
    return row[at], row[at + 1], row[at + 2], row[at + 3]


@helper
def _dot(g: Vector, x: Vector, d: int) -> float:
    total = g[0] * x[0]
    if d > 1:
        total += g[1] * x[1]
    if d > 2:
        total += g[2] * x[2]
    if d > 3:
        total += g[3] * x[3]
    return total


@helper
def _predict(x: Vector, move: float, d: int) -> Vector:
    """Step ahead, while the observation from which the level is measured changes by `move`."""
    x0, x1, x2, x3 = x
    x0 -= move
    if d > 3:
        x2 += x3
    if d > 2:
        x1 += x2
    if d > 1:
        x0 += x1
    return x0, x1, x2, x3


@helper
def _correct(a: Vector, gain: Vector, precision: float) -> Vector:
    """Take in an observation. Measured from it, the innovation is −a₀."""
    return precision * a[0], a[1] - gain[1] * a[0], a[2] - gain[2] * a[0], a[3] - gain[3] * a[0]


@helper
def _retreat(x: Vector, shock: float, move: float, d: int) -> Vector:
    """Step back, given η."""
    x0, x1, x2, x3 = x
    return (
        x0 + move - (x1 if d > 1 else shock),
        x1 - (x2 if d > 2 else shock),
        x2 - (x3 if d > 3 else shock),
        x3 - shock,
    )


@helper
def _component(which: int, level: float, offset: float, slope: float) -> float:
    if which == TREND:
        return level + offset
    return 0.0 - offset if which == CYCLE else slope


@helper
def _update_gains(c: Floats, before: Floats, root_lamb: float, observed: bool, d: int) -> None:
    """Carry R in the checkpoint `c` over one row, and set the gains of that row."""
    for i in range(4 * d):
        before[i] = c[i]
    for i in range(d):
        c[BACK + i] = c[GAIN + i] = 0.0
        c[AGES + i] += 1.0

    # Rewrite the cost in x(t) and η, then rotate η out against its own row √λ·η.
    pivot = root_lamb
    for i in range(d - 1, -1, -1):
        b = c[4 * i + d - 1]
        for j in range(d - 1, i, -1):
            c[4 * i + j] -= c[4 * i + j - 1]
        if pivot < math.inf:
            norm = math.sqrt(pivot * pivot + b * b)
            cos, sin = pivot / norm, b / norm
            pivot = norm
            for j in range(i, d):
                r, h = c[4 * i + j], c[BACK + j]
                c[4 * i + j], c[BACK + j] = cos * r - sin * h, cos * h + sin * r
    for j in range(d):
        c[BACK + j] /= pivot
    c[SHOCK] = 1.0 / (pivot * pivot)
    c[STEADY] = 0.0
    if not observed:
        return

    # Rotate in the observation's row (1, 0, …), held for now in the place of K. Each entry, once
    # it is zero, gives way to R K: the same rotations applied to an innovation of 1.
    seen = int(c[SEEN])
    c[GAIN] = 1.0
    shrink = 1.0
    for i in range(min(d, seen + 1)):
        r, b = c[5 * i], c[GAIN + i]
        norm = math.sqrt(r * r + b * b)
        cos, sin = r / norm, b / norm
        for j in range(i, d):
            r, h = c[4 * i + j], c[GAIN + j]
            c[4 * i + j], c[GAIN + j] = cos * r + sin * h, cos * h - sin * r
        c[GAIN + i] = sin * shrink
        shrink *= cos
    c[PRECISION] = shrink * shrink

    if seen < d:
        # R is still singular. K holds the differences of the polynomial that is 1 here and 0 at
        # the earlier observations, so that x̂ passes through them all.
        for i in range(d):
            c[GAIN + i] = 1.0
            for j in range(seen):
                c[GAIN + i] *= 1.0 - i / c[AGES + j]
        for i in range(1, d):
            for j in range(d - 1, i - 1, -1):
                c[GAIN + j] = c[GAIN + j - 1] - c[GAIN + j]
        c[AGES + seen] = 0.0
        return

    for i in range(d - 1, -1, -1):
        total = c[GAIN + i]
        for j in range(i + 1, d):
            total -= c[4 * i + j] * c[GAIN + j]
        c[GAIN + i] = total / c[5 * i]

    steady = True
    for i in range(4 * d):
        steady &= abs(c[i] - before[i]) <= 1e-15 * abs(c[i])
    c[STEADY] = 1.0 if steady else 0.0


def gain_table(rows: int, lamb: float, c: Floats, order: tuple[int, ...]) -> Floats:
    """Return K, g and the precision for rows without gaps, up to where they stop changing.

    `c` starts as zeros and ends as the checkpoint of the last row, less x̂ and the data.
    """
    d = len(order)
    table, before = np.empty((rows, 9)), np.empty(16)
    used = 0
    while used < rows and c[STEADY] == 0.0:
        _update_gains(c, before, math.sqrt(max(lamb, SMALLEST_LAMB)), True, d)
        c[SEEN] += 1.0
        for i in range(9):
            table[used, i] = c[GAIN + i]
        used += 1
    c[SEEN] = rows
    return table[:used]


def sweep_lanes(
    y: Floats,
    table: Floats,
    which: int,
    causal: bool,
    skip: int,
    out: Floats,
    states: Floats,
    lanes: int,
    order: tuple[int, ...],
) -> None:
    """Filter columns that share their gains, `lanes` at a time in vector registers.

    `out` receives component `which` from row `skip` on, for as many rows as it has. `states`
    receives the last x̂ of each column, unless it is empty.
    """
    d = len(order)
    n, k = y.shape
    data, work = np.empty((n, lanes)), np.empty((n, lanes))
    x0, x1, x2, x3 = np.empty(lanes), np.empty(lanes), np.empty(lanes), np.empty(lanes)
    for first in range(0, k, lanes):
        width = min(lanes, k - first)
        source, target = y[:, first:], out[:, first:]
        for top in range(0, n, 8):  # a cache line of each column, whichever way they lie
            for j in range(width):
                for t in range(top, min(top + 8, n)):
                    data[np.uintp(t), j] = source[np.uintp(t), j]
        for j in range(width):
            x0[j] = x1[j] = x2[j] = x3[j] = 0.0

        for t in range(n):
            row = table[min(t, len(table) - 1)]
            gain, back, precision = _load(row, 0), _load(row, 4), row[8]
            now, past, result = data[t], data[max(t - 1, 0)], work[t]
            for j in range(width):
                a = _predict((x0[j], x1[j], x2[j], x3[j]), now[j] - past[j], d)
                x = _correct(a, gain, precision)
                x0[j], x1[j] = x[0], x[1]
                if d > 2:
                    x2[j], x3[j] = x[2], x[3]
                slope = x[1] if d > 1 else back[0] * (x[0] - a[0])
                slope = slope if t >= d else 0.0
                result[j] = _component(which, now[j], x[0], slope) if causal else _dot(back, a, d)
        for j in range(min(width, len(states))):
            last = states[first + j]
            last[0], last[1], last[2], last[3] = x0[j], x1[j], x2[j], x3[j]

        for t in range(-1 if causal else n - 1, skip - 1, -1):
            back = _load(table[min(t, len(table) - 1)], 4)
            now, past, result = data[t], data[max(t - 1, 0)], work[t]
            for j in range(width):
                x = x0[j], x1[j], x2[j], x3[j]
                shock = _dot(back, x, d) - result[j]
                result[j] = _component(which, now[j], x[0], x[1] if d > 1 else shock)
                x = _retreat(x, shock, now[j] - past[j], d)
                x0[j], x1[j] = x[0], x[1]
                if d > 2:
                    x2[j], x3[j] = x[2], x[3]
        if which == SLOPE and not causal:
            for j in range(width):
                work[0, j] = work[1, j]

        for top in range(0, len(out), 8):
            for j in range(width):
                for t in range(top, min(top + 8, len(out))):
                    target[np.uintp(t), j] = work[np.uintp(t + skip), j]


def sweep_columns(
    y: Floats,
    lambs: Floats,
    which: int,
    causal: bool,
    out: Floats,
    checkpoints: Floats,
    order: tuple[int, ...],
) -> None:
    """Filter columns one by one, each with its own λ and gaps, from and to its checkpoint."""
    d = len(order)
    n, k = y.shape
    tape, before = np.empty((0 if causal else n, d + 1)), np.empty(16)
    for j in range(k):
        c, root_lamb = checkpoints[j], math.sqrt(max(lambs[j], SMALLEST_LAMB))
        x, last, seen = _load(c, STATE), c[LAST], c[SEEN]
        first = 0
        while first < n and seen == 0.0 and math.isnan(y[first, j]):
            out[first, j] = math.nan
            first += 1
        if first < n and seen == 0.0:
            last = y[first, j]

        for t in range(first, n):
            value = y[np.uintp(t), j]
            observed = not math.isnan(value)
            if c[STEADY] == 0.0 or not observed:
                c[SEEN] = seen
                _update_gains(c, before, root_lamb, observed, d)
            back = _load(c, BACK)
            x = a = _predict(x, value - last if observed else 0.0, d)
            if observed:
                x = _correct(a, _load(c, GAIN), c[PRECISION])
                last, seen = value, seen + 1.0
            if not causal:
                for i in range(d):
                    tape[np.uintp(t), i] = c[BACK + i]
                tape[np.uintp(t), d] = _dot(back, a, d)
                out[np.uintp(t), j] = last
            elif which == CYCLE and not observed:
                out[np.uintp(t), j] = math.nan
            elif seen > d:
                slope = x[1] if d > 1 else back[0] * (x[0] - a[0])
                out[np.uintp(t), j] = _component(which, last, x[0], slope)
            else:
                out[np.uintp(t), j] = _component(which, last, 0.0, 0.0)
        c[STATE], c[STATE + 1], c[STATE + 2], c[STATE + 3] = x
        c[LAST], c[SEEN] = last, seen
        if causal:
            continue

        for t in range(n - 1, first - 1, -1):
            u = np.uintp(t)
            level, past = out[u, j], out[np.uintp(max(t - 1, first)), j]
            back = tape[u, 0], tape[u, min(1, d)], tape[u, min(2, d)], tape[u, min(3, d)]
            shock = _dot(back, x, d) - tape[u, d]
            out[u, j] = _component(which, level, x[0], x[1] if d > 1 else shock)
            if which == CYCLE and math.isnan(y[u, j]):
                out[u, j] = math.nan
            x = _retreat(x, shock, level - past, d)
        if which == SLOPE and first + 1 < n:
            out[first, j] = out[first + 1, j]


def innovation_sums(y: Floats, lamb: float, order: tuple[int, ...]) -> tuple[float, float]:
    """Return Σ v²/F and Σ log F over the innovations v, whose variances are F. y[0] is observed."""
    d = len(order)
    c, before = np.zeros(WIDTH), np.empty(16)
    x, last, seen = (0.0, 0.0, 0.0, 0.0), y[0], 0.0
    squares = log_det = log_variance = 0.0
    for value in y:
        observed = not math.isnan(value)
        if c[STEADY] == 0.0 or not observed:
            c[SEEN] = seen
            _update_gains(c, before, math.sqrt(max(lamb, SMALLEST_LAMB)), observed, d)
            log_variance = -math.log(c[PRECISION]) if observed and seen >= d else 0.0
        x = _predict(x, value - last if observed else 0.0, d)
        if observed:
            squares += c[PRECISION] * x[0] * x[0]
            log_det += log_variance
            x = _correct(x, _load(c, GAIN), c[PRECISION])
            last, seen = value, seen + 1.0
    return squares, log_det


def error_variances(y: Floats, lamb: float, causal: bool, order: tuple[int, ...]) -> Floats:
    """Return the error variance of trend and slope, as two rows, in units of the noise's.

    Only the pattern of gaps in `y` matters. Rows of the causal warm-up get NaN.
    """
    d, n = len(order), len(y)
    c, before = np.zeros(WIDTH), np.empty(16)
    out, tape = np.full((2, n), math.nan), np.zeros((n, 5))
    # The rows of `spread` are independent errors of the state, so its covariance, the sum of
    # their squares, cannot turn negative.
    spread = np.zeros((d + 1, 4))
    for t in range(n):
        observed = not math.isnan(y[t])
        if c[STEADY] == 0.0 or not observed:
            _update_gains(c, before, math.sqrt(max(lamb, SMALLEST_LAMB)), observed, d)
        c[SEEN] += observed
        for i in range(d):
            tape[t, i] = c[BACK + i]
        tape[t, 4] = c[SHOCK]
        if c[SEEN] > d and (causal or t == n - 1):
            for m in range(d):  # R⁻¹, one column in each row of `spread`
                for i in range(d - 1, -1, -1):
                    total = 1.0 if i == m else 0.0
                    for j in range(i + 1, d):
                        total -= c[4 * i + j] * spread[m, j]
                    spread[m, i] = total / c[5 * i]
            _record_variances(spread, tape[t], out[:, t], d)

    for t in range(0 if causal else n - 1, 0, -1):
        back = _load(tape[t], 0)
        for m in range(d):
            x = _load(spread[m], 0)
            x = _retreat(x, _dot(back, x, d), 0.0, d)
            spread[m, 0], spread[m, 1], spread[m, 2], spread[m, 3] = x
        # Rotate in the new error η, which enters the last difference only.
        for i in range(d):
            spread[d, i] = math.sqrt(tape[t, 4]) if i == d - 1 else 0.0
        for i in range(d):
            for m in range(i + 1, d + 1):
                norm = math.sqrt(spread[i, i] ** 2 + spread[m, i] ** 2)
                if norm > 0.0:
                    cos, sin = spread[i, i] / norm, spread[m, i] / norm
                    for j in range(i, d):
                        r, h = spread[i, j], spread[m, j]
                        spread[i, j], spread[m, j] = cos * r + sin * h, cos * h - sin * r
        _record_variances(spread, tape[t - 1], out[:, t - 1], d)
    if not causal:
        out[1, 0] = out[1, 1]
    return out


@helper
def _record_variances(spread: Floats, tape: Floats, out: Floats, d: int) -> None:
    level = slope = 0.0
    for m in range(d):
        level += spread[m, 0] ** 2
        slope += spread[m, 1] ** 2
    out[0], out[1] = level, slope if d > 1 else tape[0] ** 2 * level + tape[4]


def undo_cycle(cycle: Floats, lamb: float, c: Floats, order: tuple[int, ...]) -> Floats:
    """Rebuild the data from their one-sided cycle, which is the innovation times its precision.

    The checkpoint `c` must have seen d observations.
    """
    d = len(order)
    out, before = np.full(len(cycle), math.nan), np.empty(16)
    x, last = _load(c, STATE), c[LAST]
    for t in range(len(cycle)):
        observed = not math.isnan(cycle[t])
        if c[STEADY] == 0.0 or not observed:
            _update_gains(c, before, math.sqrt(max(lamb, SMALLEST_LAMB)), observed, d)
        if observed:
            out[t] = last + (_predict(x, 0.0, d)[0] + cycle[t] / c[PRECISION])
            x = _correct(_predict(x, out[t] - last, d), _load(c, GAIN), c[PRECISION])
            last = out[t]
        else:
            x = _predict(x, 0.0, d)
    return out
