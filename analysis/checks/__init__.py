"""Checks for the reasons not to publish a comparison as it stands."""

from typing import get_args

from analysis.checks import answers, coverage, fairness, robustness
from analysis.finding import Finding, Level
from analysis.statistics import Summaries
from analysis.study import Study


def run_checks(study: Study, summaries: Summaries) -> list[Finding]:
    """All findings, errors first and passed checks last."""
    of_runs = (*answers.CHECKS, *coverage.CHECKS, *fairness.CHECKS)
    findings = [
        *(finding for check in robustness.CHECKS for finding in check(study, summaries)),
        *study.notices,
        *(finding for check in of_runs for finding in check(study)),
    ]
    return sorted(findings, key=lambda finding: get_args(Level).index(finding.level))
