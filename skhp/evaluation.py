"""Which filter can be trusted? Real-time estimates against final ones, after Anusha (2015)."""

from skhp._evaluation.comparison import compare_filters
from skhp._evaluation.response import frequency_response
from skhp._evaluation.vintages import Vintages, vintages

__all__ = ["Vintages", "compare_filters", "frequency_response", "vintages"]
