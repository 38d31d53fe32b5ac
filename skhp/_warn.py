"""Warnings that point at the user's own line."""

import inspect
import warnings

from skhp.exceptions import SkhpWarning

_LIBRARIES = ("skhp", "sklearn", "joblib")


def warn(message: str, category: type[SkhpWarning]) -> None:
    """Issue a warning from the nearest caller outside skhp, scikit-learn and joblib."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
