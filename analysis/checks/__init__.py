"""Reasons not to publish a comparison as it stands."""

from typing import get_args

from analysis.checks import answers, coverage, fairness
from analysis.checks.finding import Finding, Level
from analysis.study import Study


def run_checks(study: Study) -> list[Finding]:
    """All findings, the gravest first."""
    checks = (*answers.CHECKS, *coverage.CHECKS, *fairness.CHECKS)
    findings = [finding for check in checks for finding in check(study)]
    return sorted(findings, key=lambda finding: get_args(Level).index(finding.level))
