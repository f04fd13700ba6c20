"""Arranges runs into a study: what is compared with what, and which runs count as solved."""

from analysis.study.model import Measure, Pair, Study
from analysis.study.preparation import prepare

__all__ = ["Measure", "Pair", "Study", "prepare"]
