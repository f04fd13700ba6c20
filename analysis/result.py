"""The object that `report` returns."""

import html
import textwrap
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import pandas as pd

from analysis.statistics import Numbers

_LONGEST_REPR = 240


@dataclass(frozen=True, eq=False, repr=False)
class Report(Numbers):
    """The conclusion of a report, and the numbers behind each of its tables and figures.

    Each DataFrame is also written as NAME.csv; docs/report.md explains their columns. A number
    that does not exist is <NA>. In a notebook, a Report displays as its web page.

    Attributes:
        headline: The sentences that open the page.
        winner: The `config` that beats every other, or None if the results do not show one.
        comparisons: A row per declared pair, or else per configuration against its baseline.
        ranking: A row per configuration in each set of instances that the same ones run.
        summary: A row per configuration, over the instances that all solve.
        summary_all: A row per configuration, over the instances that all have run.
        pairwise: A row per pair of configurations.
        per_instance: A row per instance and configuration, with the seeds averaged.
        checks: A row per finding, with `level`, `check`, `message` and `details`.
        effort: The primal-dual integral of each configuration, and where its time went.
        virtual_best: One row, for the fastest configuration on each instance.
        brackets: A row per time bracket and configuration.
        groups: A row per group of instances and configuration.
        gaps: The final gaps of each configuration's unsolved runs.
        best_plans: The best solution found for each instance.
        setup: The hardware, versions and limits, and the parameters that all runs share.

    Example:
        >>> result = report("runs.csv", questions=["hybrid vs default"])
        >>> result.comparisons[["config", "versus", "ratio", "verdict"]].round(2)
           config   versus  ratio verdict
        0  hybrid  default   0.47  faster
    """

    checks: pd.DataFrame
    _: KW_ONLY
    headline: str = ""
    winner: str | None = None
    _page: Callable[[], str] = str

    def frames(self) -> dict[str, pd.DataFrame]:
        """List the report's tables of numbers.

        Returns:
            Each DataFrame by its attribute name, which is also the name of its CSV file.

        Example:
            >>> for name, frame in report("runs.csv").frames().items():
            ...     frame.to_parquet(f"{name}.parquet")
        """
        return {name: item for name, item in vars(self).items() if isinstance(item, pd.DataFrame)}

    def __repr__(self) -> str:
        return f"<Report: {textwrap.shorten(self.headline, _LONGEST_REPR, placeholder=' ...')}>"

    def _repr_html_(self) -> str:
        """The page for a notebook, in an iframe so that their styles do not mix."""
        return (
            f'<iframe title="Report" srcdoc="{html.escape(self._page())}" '
            'sandbox="allow-scripts" style="width: 100%; height: 48rem; border: 0"></iframe>'
        )
