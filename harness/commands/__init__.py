"""One function for each command. Slow imports are inside the functions, to keep `--help` fast."""
