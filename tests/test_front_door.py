"""`import cutsweep`, as a notebook or a script uses it."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cutsweep
import solver
from tests.harness.support import call, write_case

PACKAGES = ("solver", "analysis", "slurm", "harness")
SOLVE = """import cutsweep
print(cutsweep.solve("pglib:case5_pjm").status, cutsweep.run, cutsweep.report)
"""


def python(*arguments, cwd=None):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, cwd=cwd)


def test_it_offers_all_that_the_solver_does():
    assert set(solver.__all__) < set(cutsweep.__all__) == set(dir(cutsweep))
    assert cutsweep.filters.__all__ == solver.filters.__all__
    assert all(getattr(cutsweep, name) is getattr(solver, name) for name in solver.__all__)
    assert not hasattr(cutsweep, "slove")


def test_the_import_loads_no_library():
    script = "import sys; old = set(sys.modules); import cutsweep; print(*set(sys.modules) - old)"
    loaded = {name.partition(".")[0] for name in python("-c", script).stdout.split()}
    assert loaded - sys.stdlib_module_names == {"cutsweep", "lazy_loader"}


def test_a_dict_is_run_followed_and_reported(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    sweep = {
        "name": "notebook",
        "instances": write_case(tmp_path / "a.m").parent.glob("*.m"),
        "strategies": ("default", "hybrid"),
        "parameters": {"seed": np.arange(1), "max_switches": range(1), "threads": None},
    }
    results = cutsweep.run(sweep).results
    assert results.objective.tolist() == pytest.approx([10, 10])
    folder = Path("sweeps/notebook")
    status = cutsweep.status(folder)
    assert status == json.loads(call(capfd, "status", folder, "--json")[1])
    assert status == cutsweep.resume(folder, local=True) == cutsweep.cancel(folder)
    assert status["done"] == 2
    assert cutsweep.report(folder, baseline="hybrid").summary.solved.tolist() == [1, 1]
    assert not (folder / "report").exists()
    # The folder keeps the dict as a sweep file, which names the same runs.
    (tmp_path / "again.toml").write_text((folder / "sweep.toml").read_text())
    assert cutsweep.run("again.toml").results.equals(results)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"strategies": [len]}, "'len' must be a function of"),
        ({"parameters": {"timelimit": 1}}, r"the sweep: \[parameters\]: .* 'time_limit'"),
        ({"parameters": {"gap": float("nan")}}, "gap = nan is not valid"),
    ],
)
def test_a_bad_dict_is_refused_like_a_bad_file(tmp_path, change, message):
    with pytest.raises(cutsweep.InputError, match=message):
        cutsweep.run({"instances": "pglib:case5_pjm", **change}, tmp_path)


def test_a_users_files_and_folders_hide_no_package(tmp_path):
    (tmp_path / "analysis.py").write_text(SOLVE)
    (tmp_path / "slurm").mkdir()
    for name in ("solver", "harness"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('shadowed')")
    done = python("analysis.py", cwd=tmp_path)
    assert done.stdout.startswith("optimal"), done.stderr
    warned = [name for name in PACKAGES if f"not {tmp_path / name}" in done.stderr]
    assert warned == ["solver", "harness"]
    done = python("-m", "cutsweep", "--version", cwd=tmp_path)
    assert (done.stdout[:8], done.stderr) == ("cutsweep", "")


@pytest.mark.parametrize("name", PACKAGES)
def test_a_users_file_that_came_first_is_named_with_the_cure(tmp_path, name):
    (tmp_path / f"{name}.py").touch()
    error = python("-c", f"import {name}, cutsweep", cwd=tmp_path).stderr.splitlines()[-1]
    assert f"{tmp_path / name}.py is already imported" in error
    assert "Rename" in error
