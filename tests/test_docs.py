"""The manual says what the code does. `make docs` checks its links."""

import re

import pytest

from docs import reference, report_parameters, study
from harness.folder import schema
from harness.sweep.axes import MAX_RUNS
from harness.sweep.matrix import expand
from harness.sweep.outcome import StatedResult
from harness.sweep.sweepfile import read_sweep
from solver.parameters import Parameters
from tests.harness.support import write_case
from tests.places import ROOT

DOCS = ROOT / "docs"


def section(page, title):
    text = (DOCS / page).read_text(encoding="utf-8")
    return re.search(rf"(?ms)^## {re.escape(title)}\n(.*?)(?=^## |\Z)", text)[1]


def first_cells(text):
    """The names in backticks in the first column of a table."""
    cells = re.findall(r"(?m)^\| (`[^|]+) \|", text)
    return {name for cell in cells for name in re.findall(r"`(\w+)`", cell)}


def test_the_files_that_contributors_are_sent_to_exist():
    text = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    paths = re.findall(r"`((?:analysis|docs|harness|slurm|solver|tests)/[a-z0-9_./]*)`", text)
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []


def test_the_reference_is_what_the_code_declares():
    made = reference.page()
    assert (DOCS / "reference.md").read_text(encoding="utf-8") == made, "run `make generated-docs`"


def test_the_reports_parameters_are_those_that_the_code_declares():
    stored = report_parameters.FILE.read_text(encoding="utf-8")
    assert stored == report_parameters.text(), "run `make generated-docs`"


def test_a_new_parameter_joins_the_reports_list_last_and_with_its_default():
    listed = {"problem": {}, "method": {"tag": "stale", "removed": "", "budget": None}}
    made = report_parameters.updated(listed)
    assert list(made["method"].items())[:2] == [("tag", ""), ("budget", None)]
    assert (made["method"]["stabilise"], made["method"]["efficacy_weight"]) == ("false", "1")
    assert made["problem"]["grid_model"] == "standard"
    assert not made["method"].keys() & {"removed", "seed", "solver_log", "gap", "grid_model"}


@pytest.mark.slow
def test_the_study_follows_from_its_results():
    made, _ = study.build()
    assert (DOCS / "study.md").read_text(encoding="utf-8") == made, "run `make generated-docs`"


@pytest.mark.parametrize(
    ("page", "title", "names"),
    [
        ("solvers.md", "The result", set(StatedResult.model_fields)),
        ("records.md", "Records", set(schema.RECORD.names) - set(Parameters.model_fields)),
        ("records.md", "Traces", set(schema.TRACE.names)),
    ],
)
def test_every_key_and_column_is_described(page, title, names):
    assert first_cells(section(page, title)) == names


def test_the_example_has_the_runs_that_the_text_counts(tmp_path):
    text = section("sweeps.md", "The sweep file")
    (tmp_path / "sweep.toml").write_text(re.search(r"(?s)```toml\n(.*?)```", text)[1])
    write_case(tmp_path / "instances" / "a.m")
    assert f"{len(expand(read_sweep(tmp_path / 'sweep.toml'))) // 2} runs per instance" in text
    assert f"{MAX_RUNS:,}" in text


def test_the_blocks_have_the_labels_that_the_text_gives(tmp_path):
    text = section("sweeps.md", "Blocks")
    (tmp_path / "sweep.toml").write_text(re.search(r"(?s)```toml\n(.*?)```", text)[1])
    write_case(tmp_path / "small" / "a.m")
    write_case(tmp_path / "large" / "b.m", 60)
    configs = {run.config for run in expand(read_sweep(tmp_path / "sweep.toml"))}
    assert configs == set(re.findall(r"`(\w+ backend=\w+)`", text))


def test_the_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"(?s)```python\n(.*?)```", section("sweeps.md", "From Python"))[1], names)
    assert names["results"].status.tolist() == ["optimal"] * 4


def test_the_readmes_sweep_file_has_three_runs_for_each_grid_and_a_question(tmp_path):
    text = section("../README.md", "A study in ten lines")
    (tmp_path / "filters.toml").write_text(re.search(r"(?s)```toml\n(.*?)```", text)[1])
    write_case(tmp_path / "grids" / "a.m")
    sweep = read_sweep(tmp_path / "filters.toml")
    assert (len(expand(sweep)), len(sweep.questions)) == (3, 1)
