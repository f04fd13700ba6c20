"""Small tools for the whole solver: array types, tolerances, timing, memory, forks and text."""
