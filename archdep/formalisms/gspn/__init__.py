"""Generalised stochastic Petri nets, using only what Storm reads correctly: arcs, priorities and servers."""
