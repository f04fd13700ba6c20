"""A report's numbers, arranged and worded for a reader."""

from analysis.frames import Report
from analysis.study import Study
from analysis.tables import summaries
from analysis.tables.instances import instances_table
from analysis.tables.model import Table


def arrange_tables(study: Study, report: Report) -> list[Table]:
    """The tables that have something to show."""
    tables = (
        summaries.summary_table(study, report.summary),
        summaries.ratios_table(study, report.summary),
        summaries.all_instances_table(study, report.summary_all),
        summaries.seeds_table(study, report.summary),
        summaries.effort_table(study, report.effort),
        summaries.pairwise_table(study, report.pairwise),
        instances_table(study),
    )
    return [table for table in tables if table]
