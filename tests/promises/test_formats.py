"""A sweep folder in each released format opens whole, on a machine with no SLURM."""

import json
import os
import shutil

import pandas as pd
import pytest

from harness.collect import collect
from harness.reporting import report
from tests.harness import support
from tests.places import DATA

STORED = DATA / "format1"
OPTIMA = {"square": 56.01, "substation": 26.01}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "format1")


@pytest.fixture
def cutsweep(capfd, monkeypatch):
    """Run a command where no SLURM can be found, check its exit code and return its output."""
    monkeypatch.setenv("PATH", "")

    def cutsweep(*arguments, code=0):
        ended_with, out, error = support.call(capfd, *arguments)
        assert ended_with == code, error
        return out + error

    return cutsweep


def files(folder):
    kept = (path for part in ("records", "traces", "ledger") for path in (folder / part).iterdir())
    return {path.name: path.read_bytes() for path in kept}


@pytest.mark.slow
def test_status_resume_collect_and_report_open_it(cutsweep, folder):
    status = json.loads(cutsweep("status", folder, "--json"))
    assert (status["total"], status["done"]) == (8, 8)
    cutsweep("resume", folder)
    cutsweep("collect", folder)
    results = pd.read_parquet(folder / "results.parquet")
    assert len(results) == 8
    assert results.objective.tolist() == pytest.approx(results.instance.map(OPTIMA).tolist())
    assert len(collect(folder).traces()) == results.iterations.sum()
    cutsweep("report", folder)
    summary = pd.read_csv(folder / "report/summary.csv")
    assert summary.config.tolist() == ["default", "hybrid+", "deepest:deepest"]
    assert summary.solved.tolist() == [2, 2, 2]
    assert files(folder) == files(STORED)


def test_its_sweep_file_still_names_the_same_runs(cutsweep, folder, tmp_path):
    for pattern in ("sweep.toml", "instances/*/*", "filters/*/*.py"):
        for source in folder.glob(pattern):
            shutil.copy(source, tmp_path)
    cutsweep("run", tmp_path / "sweep.toml", "--out", folder)
    assert files(folder) == files(STORED)


def test_a_lost_record_is_made_again_from_the_stored_inputs(cutsweep, folder):
    lost = collect(folder).results.query("strategy == 'deepest:deepest'").iloc[0]
    (folder / f"records/{lost.run_id}.1.parquet").unlink()
    cutsweep("resume", folder, "--local")
    again = collect(folder).results.set_index("run_id").loc[lost.run_id]
    assert (again.attempt, again.objective) == (2, pytest.approx(lost.objective))


@pytest.mark.slow
def test_a_folder_that_release_1_left_half_done_is_finished_and_reported(cutsweep, tmp_path):
    folder = shutil.copytree(DATA / "promises/half_done", tmp_path / "half_done")
    (pulse,) = folder.glob("ledger/*.alive")
    os.utime(pulse, (0, 0))  # Its launcher died long ago, whenever git wrote the file.
    before, ids = files(folder), collect(folder).expected.run_id.tolist()
    status = json.loads(cutsweep("status", folder, "--json"))
    assert (status["done"], status["unsubmitted"]) == (4, 4)
    assert "the code changed" in cutsweep("resume", folder, "--local")
    assert "mixed package versions" in cutsweep("report", folder)
    results = collect(folder).results
    assert results.run_id.tolist() == ids
    assert results.objective.tolist() == pytest.approx(results.instance.map(OPTIMA).tolist())
    assert before.items() <= files(folder).items()


@pytest.mark.slow
def test_a_folder_whose_launcher_of_release_2_was_killed_is_finished_and_reported(
    cutsweep, tmp_path
):
    folder = shutil.copytree(DATA / "promises/half_done2", tmp_path / "half_done2")
    (heartbeat,) = folder.glob("ledger/*.alive")
    os.utime(heartbeat, (0, 0))
    before = files(folder)
    lines = map(json.loads, (folder / "runs.jsonl").read_text().splitlines())
    ids = [line["run_id"] for line in lines if "run_id" in line]
    status = json.loads(cutsweep("status", folder, "--json", code=1))
    assert (status["done"], status["failed"], status["unsubmitted"]) == (3, 1, 2)
    cutsweep("resume", folder, "--local")
    cutsweep("collect", folder)
    assert "mixed package versions" in cutsweep("report", folder)
    results = pd.read_parquet(folder / "results.parquet")
    assert results.run_id.tolist() == ids
    assert results.attempt.tolist() == [2, 1, 1, 1, 1, 1]  # The first was running at the kill.
    assert results.objective.tolist() == pytest.approx([56.01] * 4 + [273.550715] * 2)
    assert before.items() <= files(folder).items()


def test_format_2_opens_and_its_sweep_file_still_names_the_same_runs(cutsweep, tmp_path):
    folder = shutil.copytree(DATA / "format2", tmp_path / "format2")
    for pattern in ("sweep.toml", "instances/*/*", "problems/*/*.py", "solvers/*/files/*.py"):
        for source in folder.glob(pattern):
            shutil.copy(source, tmp_path)
    cutsweep("run", tmp_path / "sweep.toml", "--out", folder)
    status = json.loads(cutsweep("status", folder, "--json"))
    assert (status["total"], status["done"]) == (6, 6)
    results = collect(folder).results
    optima = [56.01 if name == "square" else 273.550715 for name in results.instance]
    assert results.objective.tolist() == pytest.approx(optima)
    assert files(folder) == files(DATA / "format2")


@pytest.mark.slow
def test_format_2_is_reported_and_holds_all_that_its_runs_need(cutsweep, tmp_path):
    folder = shutil.copytree(DATA / "format2", tmp_path / "format2")
    cutsweep("report", folder)
    before = collect(folder).results.set_index("run_id").objective
    for record in (folder / "records").iterdir():
        record.unlink()
    cutsweep("resume", folder, "--local")
    again = collect(folder).results.set_index("run_id").objective
    assert again.to_dict() == pytest.approx(before.to_dict())


def test_format_3_keeps_its_names_and_questions_and_holds_all_that_its_runs_need(
    cutsweep, tmp_path
):
    folder = shutil.copytree(DATA / "format3", tmp_path / "format3")
    for pattern in ("sweep.toml", "instances/*/*"):
        for source in folder.glob(pattern):
            shutil.copy(source, tmp_path)
    cutsweep("run", tmp_path / "sweep.toml", "--out", folder)
    assert files(folder) == files(DATA / "format3")

    folder = shutil.copytree(DATA / "format3", tmp_path / "resumed")
    lost = collect(folder).results.query("config == 'hybrid, pool'").iloc[0]
    (folder / f"records/{lost.run_id}.1.parquet").unlink()
    cutsweep("resume", folder, "--local", "--time-limit", 120)
    results = collect(folder).results
    assert results.config.tolist() == ["default", "paper", "hybrid, pool", "screen reference"]
    assert results.objective.tolist() == pytest.approx([OPTIMA["square"]] * 4)
    answers = report(folder).comparisons
    assert answers[["question", "config", "versus"]].to_numpy().tolist() == [
        ["Does a pool beat hard constraints?", first, "paper"]
        for first in ("hybrid, pool", "reference")
    ]


def test_format_4_keeps_its_run_ids_and_tells_the_grid_models_apart(cutsweep, tmp_path):
    folder = shutil.copytree(DATA / "format4", tmp_path / "format4")
    for pattern in ("sweep.toml", "instances/*/*"):
        for source in folder.glob(pattern):
            shutil.copy(source, tmp_path)
    cutsweep("run", tmp_path / "sweep.toml", "--out", folder)
    assert files(folder) == files(DATA / "format4")

    before = collect(folder).results
    assert before.groupby("grid_model").objective.size().to_dict() == {"authors": 2, "standard": 2}
    lost = before.query("grid_model == 'authors' and not reference").iloc[0]
    (record,) = folder.glob(f"records/{lost.run_id}.*")
    record.unlink()
    cutsweep("resume", folder, "--local")
    assert collect(folder).results.objective.tolist() == pytest.approx(before.objective.tolist())
    assert report(folder).summary.solved.max() == 2  # One instance, and two problems.


def test_a_folder_of_format_1_takes_names_and_questions_with_no_new_run(cutsweep, folder, tmp_path):
    for pattern in ("instances/*/*", "filters/*/*.py"):
        for source in folder.glob(pattern):
            shutil.copy(source, tmp_path)
    text = (folder / "sweep.toml").read_text().replace('"deepest:deepest"', '"mine"')
    added = '[configurations.mine]\nstrategy = "deepest:deepest"\n'
    added += '[[compare]]\npairs = "mine vs default"\n'
    (tmp_path / "sweep.toml").write_text(text + added)
    cutsweep("run", tmp_path / "sweep.toml", "--out", folder)
    assert files(folder) == files(STORED)
    assert json.loads((folder / "manifest.json").read_text())["format_version"] >= 3
    (answer,) = report(folder).comparisons.itertuples()
    assert (answer.config, answer.versus, answer.n_instances) == ("mine", "default", 2)


@pytest.mark.parametrize("command", ["status", "resume", "collect", "report"])
def test_a_newer_format_is_refused(cutsweep, folder, command):
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps(manifest | {"format_version": 99}))
    assert "format version 99" in cutsweep(command, folder, code=2)
