"""The arithmetic side of a filter: what a new one supplies, and what it inherits."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from skhp._filters.components import complete, warm_up
from skhp._numerics.gaps import trimmed
from skhp._timeline.calendar import Calendar
from skhp._types import Floats, Ints, Parts


class Engine:
    """Hooks on plain arrays: rows evenly spaced in time, NaN at gaps, logs already taken.

    A filter must supply `_check_params`, `_learn`, `_min_values` and `_split`. The rest have
    correct defaults, to be overridden for speed. No hook writes to its input, and only `_learn`
    sets attributes.
    """

    _parts: ClassVar[tuple[str, ...]] = ("trend", "cycle")
    """The components that add up to the data. With "seasonal", `_learn` must set `period_`."""

    def _check_params(self) -> None:
        """Raise on a bad value of one of the filter's own parameters."""
        raise NotImplementedError

    def _learn(self, values: Floats, calendar: Calendar) -> None:
        """Set the fitted attributes, one entry per column. No column is empty."""
        raise NotImplementedError

    def _min_values(self) -> int | Ints:
        """Return how many values `_split` needs, at least 2: for all columns or for each."""
        raise NotImplementedError

    def _split(self, y: Floats, column: int) -> Parts:
        """Return the two-sided components of a series that starts with a value.

        It may have gaps and end in them; the trend there is the forecast. The last of `_parts`
        and the slope may be left out: see `components.complete`.
        """
        raise NotImplementedError

    def _track(self, y: Floats, column: int, start: int) -> Parts:
        """Return, for each row t from `start` on, the last row of `_split(y[: t + 1])`.

        The series starts with a value, and `y[: start + 1]` has `_min_values` of them. The last
        of `_parts` may be left out, but not the slope.
        """
        names = (*self._parts, "slope")
        out = {name: np.empty(len(y) - start) for name in names}
        for t in range(start, len(y)):
            found = self._split(y[: t + 1], column)
            for name in names:
                out[name][t - start] = complete(found, y[: t + 1], self._parts, name)[-1]
        return out

    def _error_sd(self, y: Floats, column: int, component: str, causal: bool) -> Floats | None:
        """Return the standard error of a component at each row, or None if there is no model."""
        return None

    def _checkpoint(self, values: Floats, previous: Floats | None) -> Floats | None:
        """Return what `_resume` needs after these rows, or None if the filter cannot resume."""
        return None

    def _resume(self, values: Floats, checkpoint: Floats, wanted: Sequence[str]) -> Parts:
        """Return the causal components of the rows that follow a checkpoint."""
        raise NotImplementedError

    def _split_all(self, values: Floats, wanted: Sequence[str], has_gaps: bool) -> Parts:
        """Return finished two-sided components of all columns, in arrays of their own."""
        out = {name: np.empty(values.shape, order="F") for name in wanted}
        for j in range(values.shape[1]):
            y = trimmed(values[:, j])
            found, first = self._split(y, j), len(values) - len(y)
            for name in wanted:
                out[name][:first, j] = np.nan
                out[name][first:, j] = complete(found, y, self._parts, name)
        return out

    def _track_all(self, values: Floats, start: int, wanted: Sequence[str]) -> Parts:
        """Return finished causal components of all columns from row `start` on."""
        out = {name: np.full((len(values) - start, values.shape[1]), np.nan) for name in wanted}
        needed = np.broadcast_to(self._min_values(), values.shape[1])
        for j in range(values.shape[1]):
            y = trimmed(values[:, j])
            shift = len(values) - len(y) - start  # row t of y is row t + shift of the output
            begin = max(0, -shift)
            ready = int(np.searchsorted(np.cumsum(~np.isnan(y)), needed[j]))
            stretches = [(begin, ready, warm_up(y[:ready]), begin)] if begin < ready else []
            if (low := max(begin, ready)) < len(y):
                stretches.append((low, len(y), self._track(y, j, low), 0))
            for low, high, found, skip in stretches:
                found = {name: part[skip:] for name, part in found.items()}
                for name in wanted:
                    part = complete(found, y[low:high], self._parts, name)
                    out[name][low + shift : high + shift, j] = part
        return out
