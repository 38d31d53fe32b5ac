"""The contract that every filter keeps."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from skhp._checks import MAX_STEPS, check_flag, check_integer
from skhp._filters import components, validation
from skhp._filters.decomposition import Decomposition, Layout
from skhp._filters.engine import Engine
from skhp._filters.forecast_pairs import forecast_pairs
from skhp._numerics.errors import mean_over_columns, rmse
from skhp._numerics.gaps import trimmed
from skhp._persistence import StoredEstimator
from skhp._timeline.history import Block, History, check_absent, lay_out
from skhp._timeline.table import Table, column_label, read_table, show, wrap
from skhp._types import Floats, Ints, Parts
from skhp._warn import warn
from skhp.exceptions import LookAheadWarning


class BaseFilter(Engine, TransformerMixin, StoredEstimator):
    """Input, dates, history, components and output, around the hooks of `Engine`."""

    component: str | Sequence[str]
    causal: bool
    continuation: bool | str
    multiplicative: bool
    _history: History
    _resume_from: Floats | None

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the parameters of each column, and remember the rows.

        Parameters
        ----------
        X : array, Series or DataFrame
            Time runs down the rows, and each column is one series.
        y : ignored
            Passing one only tells the filter that it makes features, so it can warn of look-ahead.
        """
        self._fit(X, y)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit, and filter the same rows. They start the series, whatever `continuation` says."""
        table, block, has_gaps = self._fit(X, y)
        return self._output(table, block, 0, has_gaps)

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Append rows to the history and keep the parameters. On an unfitted filter, fit."""
        if not hasattr(self, "_history"):
            return self.fit(X, y)
        _, block, _ = self._read(X)
        history = self._history
        start = history.locate(block, True)
        if history.shares_grid(block) and self.continuation is not True:
            start = history.locate(block)
        if start < history.size:
            last = history.labels_from_last(0)[0]
            raise ValueError(
                f"partial_fit appends, but X starts at {show(block.index()[0])} and the history "
                f"runs to {show(last)}. Pass later rows only, or fit again to revise old ones."
            )
        if self._resume_from is not None:
            rows = self._logs(history.after(block.values, start))
            self._resume_from = self._checkpoint(rows, self._resume_from)
        self._history = history.extend(block, start)
        return self

    def transform(self, X: Any) -> Any:
        """Filter `X` with the fitted parameters.

        A two-sided filter uses exactly the rows of `X`. A causal one continues from the training
        rows. Neither changes the filter.

        Returns
        -------
        array, Series or DataFrame
            pandas for pandas input, with the same index; otherwise an array. Columns are ordered
            by input column, then by component.
        """
        table, block, has_gaps = self._read(X)
        history = self._history
        if self.causal:
            return self._output(table, block, history.locate(block, self.continuation), has_gaps)
        is_training = len(block.values) in (self._fit_size, history.size)
        if self._supervised and not (is_training and history.begins_like(block.values)):
            warn(
                f"{type(self).__name__} is two-sided, so each of these features has seen the rows "
                "after it, and test scores will flatter the model. Set causal=True.",
                LookAheadWarning,
            )
        return self._output(table, block, 0, has_gaps)

    def decompose(self, X: Any = None, *, with_history: bool = False) -> Decomposition:
        """Return all components at once, with intervals and a plot.

        Parameters
        ----------
        X : array, Series or DataFrame, optional
            The rows to filter, as in `transform`. Default: the history, one row per period.
        with_history : bool, default False
            Put the training rows that precede `X` before it, filter the whole, and return it in
            time order with one row per period. `positions` then tells where the rows of `X` are.
        """
        check_is_fitted(self)
        self._check_common_params()
        history, skip = self._history, 0
        if X is None:
            values = history.head(history.size)
            layout, positions = self._grid_layout(values), np.arange(history.size)
        else:
            table, block, _ = self._read(X)
            looks_back = self.causal or with_history
            start = max(0, history.locate(block, self.continuation)) if looks_back else 0
            values = history.join(block.values, start)
            positions = np.arange(len(table.values))
            if with_history:
                layout = self._grid_layout(values, table, block)
                rows = positions if block.rows is None else block.rows
                positions = np.where(rows < 0, -1, rows + start)
            else:
                layout, skip = Layout(block, table.index, table.columns, table.flat), start
        values = values.copy()
        parts = self._compute(values, skip, components.offered(self._parts), has_gaps=True)
        error_sd = partial(copy.copy(self)._error_sds, values, skip)
        return Decomposition(values[skip:], parts, layout, positions, error_sd, self.multiplicative)

    def forecast(self, steps: int = 1) -> Any:
        """Return the trend of the `steps` rows after the history, dated if that was."""
        check_is_fitted(self)
        check_integer("steps", steps, 1, MAX_STEPS)
        history, width = self._history, self._width
        check_absent(steps, width, f"steps={steps}")
        index = history.labels_from_last(steps)[1:] if self._is_pandas else None
        values = self._logs(history.join(np.full((steps, width), np.nan), history.size))
        trend = self._split_all(values, ["trend"], True)["trend"][-steps:]
        names = components.output_names(components.stems(self._columns, width), ["trend"])
        return wrap(
            np.exp(trend) if self.multiplicative else trend.copy(), index, names, self._flat
        )

    def inverse_transform(self, X: Any) -> Any:
        """Rebuild the data from output that determines it, such as that of ``component="all"``."""
        check_is_fitted(self)
        names = self._chosen()
        table = self._read_table(X)
        if table.values.shape[1] != self._width * len(names):
            raise ValueError(
                f"X has {table.values.shape[1]} column(s), but this filter puts out "
                f"{self._width * len(names)}. Pass what transform returned."
            )
        validation.check_values(table, self.multiplicative)
        expected = self.get_feature_names_out().tolist()
        if table.columns and table.columns != expected and set(table.columns) == set(expected):
            order = [table.columns.index(name) for name in expected]
            table = replace(table, values=table.values[:, order])
        logs = self._logs(table.values)
        given = {name: logs[:, i :: len(names)] for i, name in enumerate(names)}
        addends = next((s for s in (self._parts, ("adjusted", "seasonal")) if {*s} <= {*names}), ())
        data = np.sum([given[name] for name in addends], 0) if addends else self._undo(table, given)
        data = np.exp(data) if self.multiplicative else data
        return wrap(data, table.index, self._columns, self._flat or table.flat)

    def score(self, X: Any, y: Any = None) -> float:
        """Return `skhp.rmse_scorer`'s value: minus the RMSE of one-step forecasts of `X`."""
        real_time = copy.copy(self).set_params(causal=True)
        parts = real_time.decompose(X, with_history=True)
        return -mean_over_columns(rmse, *forecast_pairs(real_time, parts, 1))

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Return the names of the output columns, such as ``gdp_trend``."""
        check_is_fitted(self)
        stems = components.stems(self._columns, self._width)
        if input_features is not None:
            given = [str(name) for name in input_features]
            if len(given) != self.n_features_in_:
                raise ValueError(
                    "input_features should have length equal to number of features "
                    f"({self.n_features_in_}), got {len(given)}."
                )
            if not hasattr(self, "feature_names_in_"):
                stems = given if len(given) == self._width else stems
            elif given != self.feature_names_in_.tolist():
                raise ValueError("input_features is not equal to feature_names_in_.")
        return np.array(self._output_names(stems), dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_history")

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        return state | {"_history": self._history.to_plain()} if "_history" in state else state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_history" in state:
            self._history = History.from_plain(state["_history"])

    # For subclasses.

    def _label(self, column: int) -> str:
        """Name a column for a message, as in "column 'gdp'"."""
        return column_label(self._columns, column, self._flat)

    def _labels(self, columns: Sequence[int] | Ints) -> str:
        """Name a few columns for a message, and count the rest."""
        named = ", ".join(self._label(int(j)) for j in columns[:3])
        return named if len(columns) <= 3 else f"{named} and {len(columns) - 3:,} more"

    def _require(self, y: Floats, column: int, needed: int, remedy: str = "") -> None:
        """Refuse a column with fewer than `needed` values."""
        if (count := np.count_nonzero(~np.isnan(y))) < needed:
            who = type(self).__name__
            raise validation.too_few(self._label(column), int(count), needed, who, remedy)

    def _training_column(self, column: int) -> Floats:
        """Return a column as `_learn` saw it, from its first value on."""
        return trimmed(self._logs(self._history.head(self._fit_size)[:, column]))

    def _undo(self, table: Table, given: Parts) -> Floats:
        """Rebuild the (log) data from components that do not add up to it, in the input's order."""
        raise ValueError(
            f"The output of component={self.component!r} does not determine the data, so "
            "inverse_transform cannot rebuild it. Use component='all'."
        )

    # The steps of the public methods.

    def _chosen(self) -> tuple[str, ...]:
        return components.chosen(self.component, self._parts)

    def _output_names(self, stems: Sequence[str]) -> list[str]:
        return components.output_names(stems, self._chosen())

    def _check_common_params(self) -> None:
        self._chosen()
        check_flag("causal", self.causal)
        check_flag("continuation", self.continuation, words=["auto"])
        check_flag("multiplicative", self.multiplicative)

    def _logs(self, values: Floats) -> Floats:
        return np.log(values) if self.multiplicative else values

    def _fit(self, X: Any, y: Any) -> tuple[Table, Block, bool]:
        self._check_common_params()
        self._check_params()
        table = read_table(X)
        has_gaps = validation.check_values(table, self.multiplicative)
        block = lay_out(table)
        has_gaps |= block.rows is not None
        with self._fitting():
            self._columns, self._flat = table.columns, table.flat
            self._width = table.values.shape[1]
            self._is_pandas = table.index is not None or block.calendar.dated
            self._supervised, self._fit_size = y is not None, len(block.values)
            self.n_features_in_ = len(table.header) if table.header else self._width
            if (names := validation.feature_names(table)) is not None:
                self.feature_names_in_ = names
            values = self._logs(block.values)
            for j in np.flatnonzero(np.isnan(values).all(axis=0)) if has_gaps else ():
                self._require(values[:, j], int(j), 1)
            self._learn(values, block.calendar)
            self._check_enough(values, has_gaps)
            self._resume_from = self._checkpoint(values, None) if self.causal else None
            self._history = History(block.calendar).extend(block, 0)
        return table, block, has_gaps

    def _read_table(self, X: Any) -> Table:
        calendar = self._history.calendar
        return read_table(X, expected=calendar.dated, day_first=calendar.day_first)

    def _read(self, X: Any) -> tuple[Table, Block, bool]:
        check_is_fitted(self)
        self._check_common_params()
        table = self._read_table(X)
        validation.check_columns(self, table, self._columns, self._width, self._flat)
        has_gaps = validation.check_values(table, self.multiplicative)
        block = lay_out(table, self._history.calendar)
        return table, block, has_gaps or block.rows is not None

    def _check_enough(self, values: Floats, has_gaps: bool, remedy: str = "") -> None:
        counts = np.count_nonzero(~np.isnan(values), axis=0) if has_gaps else len(values)
        needed = np.broadcast_to(self._min_values(), self._width)
        for j in np.flatnonzero(counts < needed):
            self._require(values[:, j], int(j), int(needed[j]), remedy)

    def _compute(self, values: Floats, start: int, wanted: Sequence[str], has_gaps: bool) -> Parts:
        """Filter a whole series and return it from row `start` on, which is 0 if two-sided."""
        logs = self._logs(values)
        if self.causal:
            return self._from_logs(self._track_all(logs, start, wanted))
        self._check_enough(logs, has_gaps, "To continue from the training rows, set causal=True.")
        return self._from_logs(self._split_all(logs, wanted, has_gaps))

    def _from_logs(self, parts: Parts) -> Parts:
        return (
            {name: np.exp(part) for name, part in parts.items()} if self.multiplicative else parts
        )

    def _output(self, table: Table, block: Block, start: int, has_gaps: bool) -> Any:
        names, history = self._chosen(), self._history
        if start >= history.size and self._resume_from is not None:
            rows = self._logs(history.after(block.values, start))
            parts = self._from_logs(self._resume(rows, self._resume_from, names))
            parts = {name: part[start - history.size :] for name, part in parts.items()}
        else:
            parts = self._compute(history.join(block.values, start), max(start, 0), names, has_gaps)
        values = block.gather(components.interleave([parts[name] for name in names]))
        labels = None
        if table.index is not None:
            columns = table.columns if table.flat else self._columns
            labels = self._output_names(components.stems(columns, self._width))
        return wrap(values, table.index, labels, table.flat and len(names) == 1)

    def _grid_layout(
        self, values: Floats, table: Table | None = None, block: Block | None = None
    ) -> Layout:
        """Lay results out with one row per period: the history, or what precedes a block and it."""
        history = self._history
        if block is not None and len(block.values) == len(values):
            grid = replace(block, rows=None)
        else:
            grid = history.as_block(values, block)
        if table is None:
            index = grid.index() if self._is_pandas else None
            return Layout(grid, index, self._columns, self._flat)
        index = grid.index() if table.index is not None or grid.calendar.dated else None
        return Layout(grid, index, table.columns, table.flat)

    def _error_sds(self, values: Floats, start: int, component: str) -> Floats:
        out = np.full(values.shape, np.nan)
        for j in range(self._width):
            y = trimmed(self._logs(values[:, j]))
            if len(y) == 0:
                continue
            sd = self._error_sd(y, j, component, self.causal)
            if sd is None:
                raise ValueError(
                    f"{type(self).__name__} has no model for the error of its {component}, so it "
                    "gives no interval."
                )
            out[len(values) - len(y) :, j] = sd
        return out[start:]
