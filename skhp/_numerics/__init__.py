"""Numerics on plain arrays. Nothing here knows of pandas or scikit-learn."""
