"""Sweeps: from a sweep file to runs, workers, records and results.

The public surface is the `cutsweep` command and `harness.collect.collect`.
"""
