"""A report's numbers."""

from dataclasses import dataclass, fields

import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The numbers behind every table and figure. One that does not exist is <NA>."""

    summary: pd.DataFrame
    """One row per configuration, over the instances solved by all."""
    summary_all: pd.DataFrame
    """One row per configuration, with unsolved runs at the time limit."""
    pairwise: pd.DataFrame
    """One row per pair of configurations."""
    per_instance: pd.DataFrame
    """One row per instance and configuration, with the seeds pooled."""
    effort: pd.DataFrame
    """One row per configuration: the primal-dual integral, and where the time went."""
    checks: pd.DataFrame
    """One row per finding: `level`, `check`, `message`, `details`."""

    def __repr__(self) -> str:
        sizes = (f"{field.name}: {len(getattr(self, field.name))} rows" for field in fields(self))
        return f"<Report {', '.join(sizes)}>"
