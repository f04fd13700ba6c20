"""Writes a report to the terminal, and as a web page, LaTeX, CSV and TOML files."""
