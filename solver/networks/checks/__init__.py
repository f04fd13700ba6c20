"""The final check of a plan and of a bound, and the diagnosis of infeasibility."""
