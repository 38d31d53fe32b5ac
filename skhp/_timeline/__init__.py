"""From what users hand over to floats on an even grid of time, and back."""
