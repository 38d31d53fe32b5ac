"""Seasonal ARIMA models: description, exact likelihood, extension of a series.

A model is a plain record (see `model`). Series start with a value and have NaN at gaps.
"""

from skhp._numerics.arima.estimation import fit, values_needed
from skhp._numerics.arima.model import Model, describe, differences, polynomials
from skhp._numerics.arima.projection import extend

__all__ = [
    "Model",
    "describe",
    "differences",
    "extend",
    "fit",
    "polynomials",
    "values_needed",
]
