"""Read networks from MATPOWER cases, JSON files and Python objects, and write them as JSON."""
