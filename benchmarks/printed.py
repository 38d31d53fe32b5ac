"""Writing a recomputed figure beside the one that a paper prints."""

import math


def signed(value: float) -> str:
    """Write a coefficient with a true minus sign."""
    return f"{value:g}".replace("-", "−")


def beside(ours: float, printed: float, digits: int) -> str:
    """Write our figure, and the printed one in brackets where it reads otherwise."""
    first, second = ("–" if math.isnan(x) else f"{x:z,.{digits}f}" for x in (ours, printed))
    return (first if first == second else f"{first} ({second})").replace("-", "−")
