"""Measures, the choice of method, comparison and export: the functions behind the commands."""
