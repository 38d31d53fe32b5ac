"""Causal features for forecasting models."""
