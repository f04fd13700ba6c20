"""Ways to solve a problem: Benders, the extensive form and screening."""
