"""Filters written by users: finding, fingerprinting and importing their code."""
