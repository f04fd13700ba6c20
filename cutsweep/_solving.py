"""All the public names of the solver. They import NumPy and SciPy."""

from solver import *  # noqa: F403
