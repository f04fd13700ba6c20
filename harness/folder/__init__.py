"""The sweep folder on disk: its list of runs, its copies of the inputs, and its records."""
