"""Existing models: read a whole linear model, and split it into a first stage and blocks."""
