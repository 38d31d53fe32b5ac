"""The tables of the papers, recomputed."""
