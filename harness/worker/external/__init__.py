"""Run a solver from a `[solvers.NAME]` table: start it, enforce its limits, read its result."""
