"""The example of a learned filter runs from end to end, and so does the manual's code."""

import re
import subprocess
import sys

import pytest

import cutsweep
from solver.answers.cut_log import SCHEMA
from tests.harness.support import call
from tests.test_docs import first_cells, section


def last_code_in(title):
    return re.findall(r"(?s)```python\n(.*?)```", section("filters.md", title))[-1]


@pytest.mark.slow
def test_the_small_study_runs(tmp_path, capfd):
    call(capfd, "init", tmp_path, "--example", "learned_filter")
    command = [sys.executable, tmp_path / "study.py", "--small", "--out", tmp_path]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    training, test = (cutsweep.collect(tmp_path / name) for name in ("training", "test"))
    assert len(training.cuts()) == training.results["cuts_generated"].sum() > 0
    results = test.results
    assert set(results["instance_hash"]).isdisjoint(training.results["instance_hash"])
    assert set(results["config"]) == {"learned", "violation", "hybrid", "scip_hybrid"}
    assert (results["status"] == "optimal").all()
    for _, objectives in results.groupby("instance")["objective"]:
        assert objectives.max() == pytest.approx(objectives.min(), rel=2e-4)
    assert len(re.findall(r"(?m)^  learned .* scip_hybrid", output)) == 2


def test_the_manual_describes_every_column_of_the_cut_log():
    assert first_cells(section("filters.md", "The cut log")) == set(SCHEMA.names)


def test_the_manuals_class_is_a_filter(tmp_path):
    names = {}
    exec(last_code_in("Writing a filter"), names)
    (tmp_path / "weights.txt").write_text("1 -0.1")
    files = {"weights": tmp_path / "weights.txt"}
    result = cutsweep.solve("pglib:case5_pjm", names["Weighted"], filter_files=files, threads=1)
    assert result.status == "optimal"


@pytest.mark.slow
def test_the_manuals_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    exec(last_code_in("In a notebook"), names)
    assert set(names["collection"].traces()["config"]) == {"rarest", "violation"}
