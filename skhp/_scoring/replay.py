"""Running a fitted filter, pipeline or panel over its training rows and a test block together."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from skhp._filters.base import BaseFilter
from skhp._filters.decomposition import Decomposition
from skhp._filters.nesting import flat_steps, last_filter, with_params
from skhp._panel.per_series import PerSeries, known_series
from skhp._types import Ints
from skhp._warn import collecting


@dataclass(frozen=True)
class Case:
    """Steps that start and end with a filter, and the test rows as they reach the first."""

    steps: list[Any]
    X: Any
    rows: Ints
    """Where these rows stand in the scorer's X."""

    def replay(self, causal: bool) -> Decomposition:
        """Decompose history and test rows with the last filter, every filter in the same mode."""
        first = with_params(self.steps[0], causal=causal).decompose(self.X, with_history=True)
        if len(self.steps) == 1:
            return first
        data = first.observed
        *before, last = (with_params(s, causal=causal, continuation=False) for s in self.steps)
        with collecting():  # hindsight is the purpose here, so no warning of look-ahead
            for step in before:
                data = step.transform(data)
        parts: Decomposition = last.decompose(data)
        parts.positions = first.positions
        return parts


def cases(estimator: Any, X: Any, rows: Ints | None = None) -> Iterator[Case]:
    """Yield the one case of a filter or pipeline, or one per series of a panel."""
    steps = flat_steps(estimator)
    rows = np.arange(len(X)) if rows is None else rows
    is_panel = bool(steps) and isinstance(steps[-1], PerSeries)
    if not is_panel:
        last_filter(estimator, "An estimator without predict")
    while len(steps) > 1 and (is_panel or not isinstance(steps[0], BaseFilter)):
        X = with_params(steps.pop(0), causal=True).transform(X)
    if is_panel:
        for fitted, block, within in known_series(steps[0], X):
            yield from cases(fitted, block, rows[within])
    else:
        yield Case(steps, X, rows)
