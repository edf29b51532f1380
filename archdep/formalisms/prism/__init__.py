"""Continuous-time Markov chains as PRISM programs."""
