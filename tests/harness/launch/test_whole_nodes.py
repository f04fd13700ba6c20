"""What a task asks SLURM for when it solves several runs side by side."""

import re

import pytest

from harness.launch.dry_run import preview
from harness.sweep.matrix import expand
from harness.sweep.sweepfile import read_sweep
from tests.harness.launch.study import OTHER
from tests.slurm.fixtures import on_slurm


def previewed(study):
    sweep = read_sweep(study.file)
    return "\n".join(preview(sweep, expand(sweep), study.out))


@pytest.mark.parametrize(
    ("per_task", "array", "minutes", "core_hours"),
    [(1, "0-4%2", 22, 14.7), (10, "0-1%2", 44, 11.7)],
)
def test_a_task_asks_for_all_its_runs(study, per_task, array, minutes, core_hours):
    settings = {"cpus": 2, "runs_at_once": 4, "runs_per_task": per_task, "max_parallel": 9}
    study.write(seeds=20, parameters="time_limit = 600", **settings)
    text = previewed(study)
    for option in (f"array={array}", "cpus-per-task=8", "mem=8192M", f"time={minutes}"):
        assert f"#SBATCH --{option}\n" in text
    assert "OMP_NUM_THREADS=2 " in text
    assert f"{core_hours} if each task uses its whole wall time" in text


def test_max_parallel_counts_runs_across_arrays(study):
    study.write(seeds=12, runs_at_once=4, max_parallel=8, max_array_size=1)
    assert re.findall("--dependency=(.*)", previewed(study)) == ["afterany:ID_OF_ARRAY_1"]


def test_a_dry_run_shows_a_small_final_job_that_alone_sends_mail(study):
    settings = {"cpus": 8, "mem_gb": 16, "runs_at_once": 4, "exclusive": True}
    study.write(final_job=True, sbatch={"mail-type": "ALL"}, **settings)
    arrays, final = previewed(study).split("----- the final job -----")
    assert "--mail" not in arrays
    assert "--exclusive" not in final
    for option in ("cpus-per-task=1", "mem=4096M", "mail-type=END,FAIL", "time=60"):
        assert f"#SBATCH --{option}\n" in final


def test_more_runs_at_once_than_max_parallel_are_refused(study):
    study.write(runs_at_once=4, max_parallel=3)
    assert "runs_at_once = 4 is more than max_parallel = 3" in study.type("dry-run", code=2)


@on_slurm(kinds=["plain"])
def test_slurm_grants_the_whole_task_and_a_refusal_names_the_factor(cluster, study):
    study.write([OTHER], cpus=6, runs_at_once=3)
    assert "Lower cpus = 6 times runs_at_once = 3." in study.type("submit", code=2)
    study.write([OTHER], mem_gb=12, runs_at_once=3)
    assert "Set mem_gb = 10.7 or less." in study.type("submit", code=2)
    study.write([OTHER], seeds=5, cpus=2, runs_at_once=3, sbatch={"hold": True})
    assert "5 runs in 2 tasks" in study.type("submit")
    assert cluster.call("squeue", "-h", "-r", "-o%C %m").splitlines() == ["6 6G"] * 2
