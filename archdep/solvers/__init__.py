"""Numerical engines. Arrays and expressions go in and out; nothing here knows what a component is."""
