"""Reliability block diagrams: independent blocks in series, in parallel, by vote or in a network."""
