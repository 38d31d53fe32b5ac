"""Scorers that judge a filter by its real-time estimates."""
