"""Submitting to a real SLURM, under the limits and habits of real sites."""

import re
import shlex
import shutil
import sys
from itertools import accumulate

import pandas as pd
import pytest

import cutsweep
from harness.folder.sweep_folder import SweepFolder
from harness.state.ledger import Ledger
from harness.sweep.matrix import expand
from harness.sweep.sweepfile import read_sweep
from tests.harness.launch.study import GATED, OTHER
from tests.harness.support import write_case
from tests.slurm.fixtures import on_slurm


@on_slurm()
def test_a_task_has_8_cpus_and_16_gb_and_finds_the_optima_of_run(cluster, study):
    study.set("closed")
    study.write(["default", GATED], cpus=None, mem_gb=None)
    study.type("submit")
    (worker,) = study.workers(1)
    seen = worker.environ()
    job = cluster.call("scontrol", "show", "job", seen["SLURM_JOB_ID"])
    step = cluster.call("scontrol", "show", "step", f"{seen['SLURM_JOB_ID']}.0")
    assert "TRES=cpu=8,mem=16G" in job
    assert "TRES=cpu=8,mem=16G" in step
    assert "TimeLimit=03:28:00" in job
    assert seen["OMP_NUM_THREADS"] == seen["OPENBLAS_NUM_THREADS"] == "8"

    study.set("closed", False)
    study.type("submit", "--wait")
    there = study.finished(2)
    assert set(zip(there.cores, there.threads, there.mem_gb, strict=True)) == {(8, 8, 16)}
    assert there.slurm_job.notna().all()
    study.out = study.home / "here"
    study.type("run")
    here = study.finished(2)
    assert list(here.run_id) == list(there.run_id)
    assert list(here.objective) == pytest.approx(list(there.objective), rel=1e-4)


@on_slurm()
def test_25_runs_with_a_max_array_size_of_10_and_max_parallel_across_them(cluster, study):
    study.write([OTHER], seeds=25, max_parallel=3)
    study.type("submit", "--wait")
    study.finished(25)
    assert [len(batch.tasks) for batch in study.batches()] == [10, 10, 5]
    cluster.wait_until_idle()
    assert most_at_once(cluster, study) == 3


def most_at_once(cluster, study):
    names = ",".join(batch.name for batch in study.batches())
    spans = cluster.call("squeue", "-h", "-r", "--states=all", f"--name={names}", "-o%S %e")
    events = [
        event for span in spans.splitlines() for event in zip(span.split(), (1, -1), strict=True)
    ]
    return max(accumulate(change for _, change in sorted(events)))


@on_slurm(kinds=["accounting"])
@pytest.mark.parametrize("sacct", ["open", "closed to users"])
def test_a_quota_of_6(cluster, study, request, sacct):
    """SLURM enforces a quota only with its database, so a site without sacct still has one."""
    cluster.set_quota(6)
    request.addfinalizer(lambda: cluster.set_quota(-1))
    if sacct != "open":
        study.wrap("sacct", "exit 1")
    study.set("closed")
    study.write([OTHER], seeds=10, max_parallel=4)
    assert "quota is full. 4 runs" in study.type("submit")
    assert study.counts()["unsubmitted"] == 4
    assert len(cluster.queue()) == 6

    study.set("closed", False)
    study.type("resume", "--wait")
    study.finished(10)
    assert study.attempts() == 10
    cluster.wait_until_idle()
    assert most_at_once(cluster, study) <= 4


@on_slurm(kinds=["accounting"])
def test_cancel_stops_a_launcher_that_waits_for_the_quota(cluster, study, request):
    cluster.set_quota(1)
    request.addfinalizer(lambda: cluster.set_quota(-1))
    study.set("closed")
    study.write([GATED], seeds=2)
    launcher = study.start("submit", "--wait")
    study.workers(1)
    study.type("cancel")
    assert launcher.wait() == 1
    assert study.counts() == {"failed": 1, "unsubmitted": 1}


@on_slurm()
def test_an_array_of_one_then_only_the_new_cells_of_an_edit(cluster, study):
    study.write()
    study.type("submit", "--wait")
    assert list(study.finished(1).slurm_job) == [f"{study.batches()[0].job_id}_0"]
    study.write(seeds=3)
    study.type("submit", "--wait")
    study.finished(3)
    assert [len(batch.tasks) for batch in study.batches()] == [1, 2]


@on_slurm()
def test_submitting_from_inside_an_allocation(cluster, study):
    study.set("closed")
    study.write([GATED], seeds=2, cpus=2)
    submit = [sys.executable, "-m", "harness", "submit", str(study.file), "--out", str(study.out)]
    inner = f"GATE={shlex.quote(str(study.gate))} SBATCH_TIMELIMIT=1 srun {shlex.join(submit)}"
    outer = ["--cpus-per-task=3", "--mem-per-cpu=700", f"--output={study.home}/outer.log"]
    cluster.call("sbatch", "--wait", *outer, f"--wrap={inner}")
    for worker in study.workers(2):
        seen = worker.environ()
        assert (seen["SLURM_CPUS_PER_TASK"], seen["SLURM_MEM_PER_NODE"]) == ("2", "2048")
        assert "SLURM_MEM_PER_CPU" not in seen
    assert set(cluster.call("squeue", "-h", "-o%l").split()) == {"3:28:00"}
    study.set("closed", False)
    cluster.wait_until_idle()
    study.finished(2)


@on_slurm()
def test_a_working_folder_with_its_own_analysis_py(cluster, study, monkeypatch):
    study.write(setup=[f"cd {shlex.quote(str(study.home))}"])
    for name in ("analysis", "solver", "harness", "slurm"):
        (study.home / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    monkeypatch.chdir(study.home)
    assert study.start("submit", "--wait").wait() == 0
    study.finished(1)


@on_slurm(quick=["plain"])
def test_spaces_percent_dollar_and_quotes_in_paths_and_names(cluster, study):
    odd = """a b %j %a 5% $HOME $(touch x) `id` 'q "r #s [red]é"""
    study.move_to(study.home / odd)
    write_case(study.home / f"{odd}.m")
    study.write(seeds=2, top=f"name = '''{odd}'''\ninstances = ['*.m']")
    assert odd in study.type("submit", "--wait")
    assert set(study.finished(2).instance) == {odd}
    assert "recorded optimal" in study.type("logs", study.batches()[0].tasks[0][0])
    assert not (study.out / "x").exists()


@on_slurm(kinds=["plain"], quick=["plain"])
def test_a_refused_request_is_explained_and_nothing_is_submitted(cluster, study):
    for settings, words in [
        ({"mem_gb": 33}, "asks for 33792 MB, but the largest node reports 33000 MB.*mem_gb = 32.2"),
        ({"cpus": 17}, "largest node has 16 CPUs"),
        ({"partition": "mian"}, "one of: main, short, strict"),
        ({"constraint": "E5"}, "Features here: L5630"),
        ({"partition": "short"}, "208 minutes, but the partition allows 5"),
        ({"partition": "strict"}, "request_memory = false"),
        ({"partition": "strict", "wckey": "k", "request_memory": False}, "Set wckey"),
    ]:
        study.write(**settings)
        assert re.search(words, study.type("submit", code=2))
    assert not cluster.queue()
    assert not study.batches()


@on_slurm()
def test_a_pinned_sweep_on_a_site_that_refuses_wckey_and_mem(cluster, study):
    pins = {"constraint": "L5630", "exclusive": True, "setup": ["export FROM_SETUP=yes"]}
    (worker,) = study.submit_held(partition="strict", request_memory=False, **pins)
    assert worker.environ()["FROM_SETUP"] == "yes"
    assert cluster.call("squeue", "-h", "-o%f %C") == "L5630 16"
    study.set("closed", False)
    cluster.wait_until_idle()
    assert list(study.finished(1).threads) == [1]


@on_slurm(kinds=["plain"])
def test_a_sweep_is_queued_while_the_nodes_are_drained(cluster, study):
    study.write()
    cluster.call("scontrol", "update", "NodeName=n1", "State=DRAIN", "Reason=maintenance")
    try:
        study.type("submit")
        assert study.counts() == {"queued": 1}
    finally:
        cluster.call("scontrol", "update", "NodeName=n1", "State=RESUME")
    cluster.wait_until_idle()
    study.finished(1)


@on_slurm(kinds=["plain"])
def test_jobs_on_another_cluster_are_not_taken_for_lost(cluster, study):
    study.submit_held()
    study.wrap("scontrol", '$REAL "$@" | sed "/^ClusterName/s/test/other/"')
    study.wrap("squeue", "true")
    assert study.counts() == {"running": 1}
    assert "this cluster is other, and the jobs went to test" in study.type("resume", code=1)
    assert study.attempts() == 1


@on_slurm(kinds=["plain"])
def test_a_login_node_without_a_licence_says_so_and_submits(cluster, study, monkeypatch):
    monkeypatch.setenv("GRB_LICENSE_FILE", str(study.home / "none.lic"))
    study.write(setup=["unset GRB_LICENSE_FILE"])
    output = study.start("submit", "--wait").communicate()[0]
    assert re.search(r"(?s)Caution.*scip.*Submitted job", output)
    study.finished(1)


@on_slurm()
def test_cancel_spares_other_jobs_even_one_with_a_reused_id(cluster, study):
    study.submit_held()
    other = cluster.call("sbatch", "--parsable", "--hold", "--output=/dev/null", "--wrap=true")
    assert "Cancelled 1 run." in study.type("cancel")
    assert cluster.queue() == {other: "PENDING"}

    Ledger(study.out).confirm(study.batches()[0], other)
    study.wrap("squeue", '$REAL "$@" | grep -v CANCELLED; true')
    assert "Cancelled 0 runs." in study.type("cancel")
    assert list(study.failures()) == ["cancelled"]
    assert cluster.queue() == {other: "PENDING"}


@on_slurm(kinds=["plain"])
def test_run_and_submit_leave_each_others_runs_alone(cluster, study):
    study.submit_held()
    study.write([GATED], seeds=2)
    launcher = study.start("run", "--jobs", 1)
    study.workers(2)
    study.type("submit")
    assert [(batch.place, len(batch.tasks)) for batch in study.batches()] == [
        ("slurm", 1),
        ("local", 1),
    ]
    study.set("closed", False)
    assert launcher.wait() == 0
    cluster.wait_until_idle()
    study.finished(2)


@on_slurm(kinds=["plain"])
def test_a_folder_copied_midway_is_finished_on_a_laptop_only_when_told(cluster, study):
    study.submit_held()
    study.out = shutil.copytree(study.out, study.home / "copy")
    cluster.clear_queue()
    study.hide_slurm()
    study.set("closed", False)
    assert "no scontrol" in study.status()["scheduler_error"]
    assert "cancel --forget" in study.type("resume", "--local", code=1)
    assert "--forget" in study.type("cancel", code=1)
    study.type("cancel", "--forget")
    study.type("resume", "--local")
    assert pd.isna(study.finished(1).slurm_job[0])


@on_slurm(kinds=["plain"])
def test_a_finished_folder_moves_to_a_machine_without_slurm(cluster, study):
    study.write()
    study.type("submit")
    cluster.wait_until_idle()
    study.out = study.out.rename(study.home / "moved")
    study.hide_slurm()
    assert study.status()["scheduler_error"] is None
    study.type("resume")
    study.finished(1)
    assert "recorded optimal" in study.type("logs", "case5_pjm/hybrid")


@on_slurm(kinds=["plain"])
def test_retired_runs_are_shown_and_stand_down_and_can_return(cluster, study):
    study.set("closed")
    study.write([GATED], seeds=2, max_parallel=1, max_attempts=1)
    study.type("submit")
    study.workers(1)
    study.write(max_parallel=1)
    assert "no longer in the sweep file: 1 queued, 1 running" in study.type("submit")
    assert study.status()["retired"] == {"queued": 1, "running": 1}
    study.set("closed", False)
    study.type("resume", "--wait")
    assert len(list(study.gate.glob("*.pid"))) == 1

    study.write([GATED], seeds=2, max_parallel=1, max_attempts=1)
    sweep = read_sweep(study.file)
    SweepFolder.prepare(sweep, expand(sweep), study.out)
    assert study.counts() == {"done": 1, "unsubmitted": 1}


@on_slurm(kinds=["plain"])
def test_python_submits_a_dict_and_waits(cluster, tmp_path):
    sweep = {"instances": "pglib:case5_pjm", "slurm": {"cpus": 1, "mem_gb": 2}}
    assert cutsweep.submit(sweep, tmp_path / "out", wait=True)["results"] == {"optimal": 1}
