"""Jobs that a release queued start after an upgrade, from the very script that it wrote."""

import json
import shutil
import sys

import pytest

import cutsweep
from harness.collect import collect
from harness.folder.sweep_folder import SweepFolder
from tests.places import DATA
from tests.slurm.fixtures import on_slurm
from tests.slurm.loopback import wait_until


def queue_again(cluster, tmp_path, name, *options):
    """Copy a stored folder, and submit its stored script. Return the folder and the job's id."""
    folder = shutil.copytree(DATA / "promises" / name, tmp_path / name)
    script = (DATA / f"promises/{name}.sbatch").read_text()
    script = script.replace("@FOLDER@", str(folder)).replace("@PYTHON@", sys.executable)
    (tmp_path / "script").write_text(script)
    (folder / "logs" / script.split("/logs/")[1].split("/")[0]).mkdir(parents=True)
    return folder, cluster.call("sbatch", "--parsable", *options, str(tmp_path / "script"))


@on_slurm(quick=["plain"], kinds=["plain"])
def test_the_jobs_of_release_1_run_and_are_collected(cluster, tmp_path):
    folder, _ = queue_again(cluster, tmp_path, "queued")
    opened = SweepFolder.open(folder)
    wait_until(lambda: len(opened.store.scan()) == 2, "both records")
    results = collect(folder).results
    assert results.config.tolist() == ["hybrid", "deepest:deepest"]
    assert results.objective.tolist() == pytest.approx([56.01, 56.01])


@on_slurm(kinds=["plain"])
def test_a_folder_that_release_2_left_half_done_and_queued_is_finished(cluster, tmp_path):
    folder, job = queue_again(cluster, tmp_path, "queued2", "--hold")
    records = {file: file.read_bytes() for file in folder.glob("records/*")}
    status = cutsweep.status(folder)
    assert (status["done"], status["queued"]) == (2, 3)

    # Its ledger names no folder, and yet a copy must not take the jobs for its own.
    cutsweep.cancel(shutil.copytree(folder, tmp_path / "copy"))
    assert len(cluster.queue()) == 3

    cluster.call("scancel", f"{job}_2")
    cutsweep.resume(folder)
    assert json.loads((folder / "manifest.json").read_text())["format_version"] >= 3
    cluster.call("scontrol", "release", f"{job}_0", f"{job}_1")
    cluster.wait_until_idle()
    results = collect(folder).results
    assert results.objective.tolist() == pytest.approx([56.01] * 5)
    assert sorted(results.attempt) == [1, 1, 1, 1, 2]
    assert {f"{job}_0", f"{job}_1"} < set(results.slurm_job)
    assert {file: file.read_bytes() for file in records} == records
