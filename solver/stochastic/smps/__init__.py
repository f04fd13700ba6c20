"""Read two-stage problems in SMPS format.

A core file holds a program in MPS format, a time file splits it into stages, and a stoch file
gives the distributions of its random numbers. docs/smps.md lists the forms that are read.
"""
