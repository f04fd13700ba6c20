"""Tools that the whole harness uses: atomic writes, printing and provenance."""
