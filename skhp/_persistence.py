"""Pickles that carry a format version, and fits that leave no trace when they fail."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sklearn.base import BaseEstimator

FORMAT_VERSION = 1


class StoredEstimator(BaseEstimator):
    """An estimator whose pickle names its format.

    To change what any estimator stores, raise `FORMAT_VERSION` and convert the older states in
    `__setstate__`. Pickles also name each class's module, so a module that moves must leave its
    classes importable at the old place.
    """

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop("_format_version")
        if version > FORMAT_VERSION:
            raise ValueError(
                f"This {type(self).__name__} was stored in format {version}, and this release of "
                f"skhp reads formats up to {FORMAT_VERSION}. Upgrade skhp."
            )
        self.__dict__.update(state)

    @contextmanager
    def _fitting(self) -> Iterator[None]:
        """Forget the last fit, but bring it back if the new one fails."""
        before = dict(vars(self))
        for name in before:
            if name.endswith("_") and not name.startswith("_"):
                delattr(self, name)
        try:
            yield
        except BaseException:
            self.__dict__.clear()
            self.__dict__.update(before)
            raise
