"""Filters: which cuts of a pool to add."""
