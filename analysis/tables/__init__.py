"""Formats a report's numbers as tables with captions."""

from dataclasses import replace

from analysis.statistics import Numbers
from analysis.study import Study
from analysis.tables import comparisons, details, instances
from analysis.tables.model import ShownTable

__all__ = ["ShownTable", "arrange_tables"]


def arrange_tables(study: Study, numbers: Numbers) -> list[ShownTable]:
    """The tables that have something to show, the main ones first."""
    tables = (
        *comparisons.part_tables(study, numbers.ranking),
        comparisons.comparisons_table(study, numbers.comparisons),
        comparisons.all_instances_table(study, numbers),
        comparisons.solved_by_all_table(study, numbers.summary),
        comparisons.tests_table(study, numbers),
        comparisons.brackets_table(study, numbers.brackets),
        comparisons.groups_table(study, numbers.groups),
        comparisons.pairwise_table(study, numbers.pairwise),
        details.gaps_table(numbers.gaps),
        details.seeds_table(study, numbers.summary),
        details.effort_table(study, numbers.effort),
        instances.instances_table(study),
        instances.plans_table(numbers.best_plans),
        details.setup_table(numbers.setup),
    )
    shown = [table for table in tables if table]
    if not any(table.is_main for table in shown):
        shown = [replace(table, is_main=table.name == "summary") for table in shown]
    return sorted(shown, key=lambda table: not table.is_main)
