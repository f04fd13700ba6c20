"""Launching runs, here or on a cluster, and knowing what became of them."""
