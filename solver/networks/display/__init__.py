"""Show a plan to the user: as tables, as a summary for the terminal, or as a picture."""
