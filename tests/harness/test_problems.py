"""Sweeps of two-stage problems: from a user's function, and from SMPS files."""

import json
import shutil

import pytest

import cutsweep
from harness.folder.sweep_folder import SweepFolder
from harness.sweep import preflight
from harness.sweep.matrix import expand
from harness.sweep.sweepfile import read_sweep
from harness.worker import attempt as worker
from solver.errors import InputError
from tests.harness.support import ONE_CORE, call, write_case
from tests.places import ROOT
from tests.slurm.fixtures import cluster, clusters, on_slurm  # noqa: F401

WAREHOUSES = {"instances": "*.json", "problem": "warehouses:problem"}
# Buy x at 1, and sell at 3 up to a demand of 2 or 4. The best is x = 4, with a profit of 5.
SMPS = {
    "cor": "NAME news\nROWS\n N obj\n L cap\n L stock\n L demand\nCOLUMNS\n x obj 1 cap 1\n"
    " x stock -1\n y obj -3 stock 1\n y demand 1\nRHS\n rhs cap 10 demand 2\nENDATA\n",
    "tim": "TIME news\nPERIODS\n x cap one\n y stock two\nENDATA\n",
    "sto": "STOCH news\nINDEP DISCRETE\n rhs demand 2 two 0.5\n rhs demand 4 two 0.5\nENDATA\n",
}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    home = tmp_path / "home"
    shutil.copytree(ROOT / "examples/problems", home, ignore=shutil.ignore_patterns("*.json"))
    for seed in (1, 2):
        size = {"sites": 4, "towns": 5, "scenarios": 6, "seed": seed}
        (home / f"w{seed}.json").write_text(json.dumps(size))
    for ending, text in SMPS.items():
        (home / f"news.{ending}").write_text(text)
    monkeypatch.chdir(home)
    return home


def checked(keys):
    sweep = read_sweep(keys)
    preflight.check(sweep, runs := expand(sweep))
    return sweep, runs


def solved(keys, home):
    """By workers that have only the folder's copies."""
    folder = SweepFolder.prepare(*checked(keys), home.parent / "out")
    for file in home.glob("*.*"):
        file.unlink()
    for run in folder.runs:
        worker.execute(folder.path, run.run_id, 1, ONE_CORE)
    return cutsweep.collect(folder.path).results


def test_a_parameter_of_another_family_makes_no_runs_and_stays_out_of_the_id(home):
    write_case(home / "a.m")
    axes = {"max_switches": [1, 2], "relax_recourse": [False, True]}
    _, runs = checked({"instances": ["a.m", "news.cor"], "parameters": axes})
    assert [(run.instance, *run.values) for run in runs] == (
        [("a", "max_switches")] * 2 + [("news", "relax_recourse")] * 2
    )
    assert runs[2].run_id == checked({"instances": "news.cor"})[1][0].run_id


def test_an_smps_instance_is_copied_whole_and_has_an_extensive_reference(home):
    (home / "news.smps").write_text("news.cor\nnews.tim\nnews.sto\n")
    results = solved({"instances": ["*.smps", "*.cor"], "reference": True}, home)
    assert results.config.tolist() == ["hybrid", "extensive reference"]
    assert results.backend.tolist() == ["gurobi", "scip"]
    assert results.objective.tolist() == pytest.approx([-5, -5])
    assert results.solution[0].tolist() == pytest.approx([4])


def test_the_source_of_a_problem_is_part_of_the_id(home):
    before = checked(WAREHOUSES)[1][0]
    source = home / "warehouses.py"
    source.write_text(source.read_text().replace("cost=5", "cost=6"))
    after = checked(WAREHOUSES)[1][0]
    assert (after.instance_hash, after.problem) == (before.instance_hash, "warehouses:problem")
    assert after.run_id != before.run_id


def test_the_report_never_compares_different_problems(home):
    (home / "dearer.py").write_text((home / "warehouses.py").read_text().replace("t=5", "t=9"))
    blocks = [{}, {"problem": "dearer:problem"}]
    results = solved(WAREHOUSES | {"instances": "w1.json", "runs": blocks}, home)
    assert results.objective[0] < results.objective[1]
    report = cutsweep.report(results)
    assert report.summary.config.tolist() == ["hybrid"]
    assert report.per_instance.instance.nunique() == 2
    assert "error" not in set(report.checks.level)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"parameters": {"method": "screen"}}, "is for networks"),
        ({"problem": "warehouses"}, "The problem 'warehouses' must read"),
        ({"problem": "odd:nothing"}, "must return a TwoStageProblem, not NoneType"),
        ({"instances": "news.tim"}, r"warehouses\.py, line \d+: .* failed on news.tim: JSONDec"),
        ({"problem": "sensors:problem", "reference": True}, "no extensive form.*reference = true"),
    ],
)
def test_a_mistake_is_found_before_any_run(home, keys, words):
    (home / "odd.py").write_text("def nothing(path):\n    pass\n")
    with pytest.raises(InputError, match=words):
        checked(WAREHOUSES | keys)


def test_solve_takes_a_problem_and_gives_the_id_of_a_sweep(capfd):
    code, out, _ = call(capfd, "solve", "w1.json", "--problem", "warehouses:problem", "--json")
    record = json.loads(out)
    assert (code, record["status"], len(record["solution"])) == (0, "optimal", 4)
    assert record["run_id"] == checked(WAREHOUSES)[1][0].run_id


@on_slurm(kinds=["plain"])
def test_a_sweep_of_a_users_problem_runs_on_slurm_and_reports(cluster):  # noqa: F811
    slurm = {"cpus": 1, "mem_gb": 2, "runs_per_task": 5}
    keys = WAREHOUSES | {"strategies": ["default", "hybrid"], "reference": True, "slurm": slurm}
    assert cutsweep.submit(keys, "out", wait=True)["results"] == {"optimal": 6}
    report = cutsweep.report("out", "report")
    assert report.summary.solved.tolist() == [2, 2]
    assert report.checks.set_index("check").level["reference"] == "passed"
