"""From any solver's table of results to statistics, figures and a report."""
