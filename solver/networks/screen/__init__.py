"""Screening: an exact method that bounds every topology with the duals of a few LPs.

A *topology* is a set of opened arcs. Its *children* open one arc more. A topology is *settled* once
its lower bound shows that it cannot beat the best plan by more than the gap.
"""
