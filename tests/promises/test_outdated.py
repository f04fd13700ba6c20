"""Results that release 1 got with its assumed angle limits are marked, and can be repeated."""

import json
import shutil

import pytest

import cutsweep
from harness.collect import collect
from harness.folder.merge import merge
from solver import errata
from tests.harness.support import call
from tests.places import DATA
from tests.slurm.fixtures import on_slurm

RIGHT = {("limit90", 30), ("shift15", 4), ("square", 56.01)}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(DATA / "promises/outdated", tmp_path / "outdated")


def objectives(folder):
    results = collect(folder).results
    return {(row.instance[:7], round(row.objective, 2)) for row in results.itertuples()}


def test_only_results_under_the_old_rule_are_marked(folder):
    results = collect(folder).results
    marked = results[results.outdated.notna()]
    assert set(results.instance) - set(marked.instance) == {"square"}
    assert marked.outdated.str.contains("±60°.*resume --outdated").tolist() == [True] * 4


def test_a_run_is_made_again_under_its_old_id_and_the_new_rule(folder, capfd):
    lost = collect(folder).results.query("instance == 'limit90'").iloc[0]
    (folder / f"records/{lost.run_id}.1.parquet").unlink()
    assert call(capfd, "resume", folder, "--local")[0] == 0
    again = collect(folder).results.fillna({"outdated": ""}).set_index("run_id").loc[lost.run_id]
    assert lost.objective > 31
    assert (again.objective, again.outdated) == (pytest.approx(30), "")


@pytest.mark.slow
def test_outdated_results_are_repeated_on_request_only_and_only_once(folder, tmp_path, capfd):
    old = {path.name: path.read_bytes() for path in folder.glob("records/*")}
    stale = shutil.copytree(folder, tmp_path / "stale")
    cutsweep.resume(folder, local=True, all=True)
    assert len(list(folder.glob("records/*"))) == 6

    assert cutsweep.resume(folder, local=True, outdated=True)["done"] == 6
    assert call(capfd, "resume", folder, "--local", "--outdated")[0] == 0
    now = {path.name: path.read_bytes() for path in folder.glob("records/*")}
    assert (len(now), old.items() <= now.items()) == (10, True)
    assert objectives(folder) == RIGHT
    merge(stale, [folder])
    assert objectives(stale) == RIGHT


def test_in_a_merge_a_new_result_wins_over_an_outdated_one(folder, tmp_path):
    fresh = shutil.copytree(folder, tmp_path / "fresh")
    lost = collect(folder).results.query("instance == 'limit90'").iloc[0]
    (fresh / f"records/{lost.run_id}.1.parquet").unlink()
    cutsweep.resume(fresh, local=True)
    merge(folder, [fresh])
    results = collect(folder).results.set_index("run_id")
    assert results.objective[lost.run_id] == pytest.approx(30)
    assert results.outdated.notna().sum() == 3


@on_slurm(kinds=["plain"])
def test_a_repeat_that_is_cancelled_loses_nothing_and_goes_on(cluster, folder):
    def configure(**sbatch):
        header = json.loads((folder / "manifest.json").read_text())
        header["slurm"] = {"cpus": 1, "mem_gb": 2, "sbatch": sbatch}
        (folder / "manifest.json").write_text(json.dumps(header))

    before = objectives(folder)
    configure(hold=True)
    cutsweep.resume(folder, outdated=True)
    status = cutsweep.resume(folder, outdated=True)
    assert (status["done"], status["queued"], len(cluster.queue())) == (2, 4, 4)
    assert cutsweep.cancel(folder)["failed"] == 4
    assert objectives(folder) == before

    configure()
    assert cutsweep.resume(folder, wait=True)["done"] == 6
    assert objectives(folder) == RIGHT


@pytest.mark.parametrize(
    ("notice", "is_outdated"),
    [
        ("The first scaling failed the final check, so the times cover 2 solves.", True),
        ("The first answer failed its check, so the times cover 2 solves.", False),
    ],
    ids=["release 3", "later"],
)
def test_what_release_3_solved_again_with_its_own_check_is_marked(notice, is_outdated):
    assert bool(errata.outdated(["Another notice.", notice])) == is_outdated
