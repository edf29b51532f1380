"""Exact probabilities, frequencies and cut sets of Boolean functions."""
