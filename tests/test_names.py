"""Each class of the source has a name of its own."""

import pickle
import re
from collections import Counter
from pathlib import Path

from solver.networks.model.network import Contingency

ROOT = Path(__file__).parent.parent
PACKAGES = ("analysis", "cutsweep", "harness", "slurm", "solver")


def test_no_class_name_is_defined_twice():
    sources = (path.read_text("utf-8") for each in PACKAGES for path in (ROOT / each).rglob("*.py"))
    names = Counter(name for text in sources for name in re.findall(r"(?m)^class (\w+)", text))
    assert names["Result"] == 1
    assert [name for name, times in names.items() if times > 1] == []


def test_a_contingency_is_unpickled_by_the_name_that_it_had_in_release_3():
    assert pickle.loads(b"csolver.networks.model.network\nScenario\n.") is Contingency
