"""How real sites are set up, and their outages."""

import os
import socket
import sys
from pathlib import Path

import gurobipy
import pytest

from harness.folder import store
from harness.state import watching
from harness.state.ledger import Ledger
from slurm import client, queue
from slurm.logs import EXITED, STARTED
from tests.slurm.fixtures import on_slurm
from tests.slurm.loopback import wait_until


def first_log(study):
    log = Ledger(study.out).log(study.batches()[0], 0)
    return log.read_text() if log.exists() else ""


@on_slurm(kinds=["plain"])
def test_a_controller_that_stalls_as_srun_starts(cluster, study):
    study.set("closed")
    gate = 'while [ -e "$GATE/closed" ]; do sleep 0.1; done'
    impatient = f'[ -e "$GATE/patient" ] || export SLURM_CONF={cluster.impatient_conf()}'
    study.write(setup=[gate, impatient])
    study.type("submit")
    wait_until(lambda: STARTED in first_log(study), "the task")
    with cluster.stalled("slurmctld"):
        study.set("closed", False)
        wait_until(lambda: EXITED in first_log(study), "srun to give up")
    cluster.wait_until_idle()
    (evidence,) = study.failures()["failed to start"]
    assert "srun: error" in evidence
    study.set("patient")
    study.type("resume", "--wait")
    study.finished(1)


@on_slurm(kinds=["preempting"])
@pytest.mark.parametrize("partition", ["grace", "abrupt"])
def test_a_preempted_run_is_requeued_and_its_neighbour_is_not(cluster, study, partition):
    study.submit_held(seeds=2, cpus=8, partition=partition)
    cluster.call("sbatch", "-purgent", "--mem=9", "-o/dev/null", "--wrap=true")
    cluster.hurry_requeued_job()
    wait_until(lambda: len(list(study.gate.glob("*.pid"))) >= 3, "the second start")
    study.set("closed", False)
    cluster.wait_until_idle()
    assert not study.finished(2).suspended.any()
    logs = sorted((log.read_text() for log in study.out.glob("logs/*/*.log")), key=len)
    assert [
        (log.count(STARTED), "DUE TO PREEMPTION" in log or "was pre-empted" in log) for log in logs
    ] == [
        (1, False),
        (2, True),
    ]


@on_slurm(kinds=["preempting"])
def test_a_preempted_run_that_may_not_be_requeued_is_named_rightly(cluster, study):
    study.submit_held(cpus=16, partition="grace")
    cluster.call("scontrol", "update", f"JobId={study.batches()[0].job_id}", "Requeue=0")
    cluster.call("sbatch", "-purgent", "--mem=9", "-o/dev/null", "--wrap=true")
    cluster.wait_until_idle()
    assert list(study.failures()) == ["pre-empted"]
    study.set("closed", False)
    study.type("resume", "--wait")
    study.finished(1)


@on_slurm(kinds=["hyperthreaded"])
def test_cpus_are_whole_cores_and_the_record_has_the_memory_granted(cluster, study):
    study.write(cpus=17)
    assert "largest node has 16" in study.type("submit", code=2)
    study.submit_held(cpus=4, request_memory=False, sbatch={"mem-per-cpu": "768M"})
    assert "TRES=cpu=8,mem=3G" in cluster.call("scontrol", "show", "job", study.batches()[0].job_id)
    study.set("closed", False)
    cluster.wait_until_idle()
    (row,) = study.finished(1).itertuples()
    assert (row.cores, row.threads, row.mem_gb) == (4, 4, 3)


@pytest.mark.parametrize("command", ["dry-run", "submit"])
def test_two_ways_to_ask_for_memory_are_refused(study, command):
    study.hide_slurm()
    study.write(sbatch={"mem-per-cpu": "1G"})
    assert "request_memory = false" in study.type(command, code=2)


@on_slurm(kinds=["accounting"])
@pytest.mark.parametrize(
    ("settings", "variables"),
    [
        ({"clusters": "other"}, {"SLURM_CLUSTERS": "test"}),
        ({"sbatch": {"cluster": "other"}}, {}),
        ({}, {"SBATCH_CLUSTERS": "other"}),
        ({}, {"SLURM_CLUSTERS": "other,test"}),
    ],
)
def test_a_second_cluster(cluster, second_cluster, study, monkeypatch, settings, variables):
    with monkeypatch.context() as shell:
        for name, value in variables.items():
            shell.setenv(name, value)
        study.submit_held(**settings)
        study.type("resume")
    assert study.counts() == {"running": 1}
    assert (len(cluster.queue()), len(second_cluster.queue())) == (0, 1)
    assert "Cancelled 1 run." in study.type("cancel")
    assert not second_cluster.queue()

    study.set("closed", False)
    study.type("resume", "--wait")
    study.finished(1)


@on_slurm(quick=["plain"])
def test_an_unknown_cluster_names_the_key(cluster, study):
    study.write(clusters="nowhere")
    assert "none named 'nowhere'. Set clusters" in study.type("submit", code=2)


@on_slurm(kinds=["plain"])
def test_module_load_from_cron_and_another_python(cluster, study, monkeypatch):
    (study.home / ".bash_profile").write_text('PATH=/nowhere\nmodule() { export LOADED="$2"; }')
    monkeypatch.setenv("HOME", str(study.home))
    python = ["env", "INSIDE=it's $an image", sys.executable]
    (worker,) = study.submit_held(setup=["module load gurobi || exit"], python=python)
    assert (worker.environ()["LOADED"], worker.environ()["INSIDE"]) == ("gurobi", "it's $an image")
    study.set("closed", False)
    cluster.wait_until_idle()
    study.finished(1)


@on_slurm(kinds=["plain"])
@pytest.mark.parametrize("command", [["submit", "--wait"], ["run"]])
def test_a_token_server_that_is_down_for_a_while(cluster, study, monkeypatch, command):
    study.write()
    monkeypatch.setenv("GRB_LICENSE_FILE", str(licence := study.home / "gurobi.lic"))
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        licence.write_text(f"TOKENSERVER=127.0.0.1\nPORT={deaf.getsockname()[1]}\n")
        launcher = study.start(*command)
        wait_until(lambda: study.batches() and "waiting up to" in first_log(study), "the worker")
        (working := study.home / "new.lic").symlink_to(
            next(Path(gurobipy.__file__).parent.rglob("gurobi.lic"))
        )
        working.replace(licence)
    assert "Caution" in launcher.communicate()[0]
    assert list(study.finished(1).attempt) == [1]


@on_slurm(kinds=["plain"])
def test_a_configless_site_whose_controller_is_down_still_has_slurm(cluster, study):
    study.submit_held()
    words = "error: _fetch_child: failed to fetch remote configs"
    fatal = "fatal: Could not establish a configuration source"
    shim = study.wrap("scontrol", f"echo 'scontrol: {words}\nscontrol: {fatal}' >&2; exit 1")
    for command in (["resume"], ["resume", "--local"], ["cancel", "--forget"]):
        output = study.type(*command, code=1)
        assert words in output
        assert "--forget" not in output
    shim.unlink()
    study.set("closed", False)
    study.type("resume", "--wait")
    study.finished(1)
    assert study.attempts() == 1


@on_slurm(kinds=["accounting"])
def test_a_database_that_hangs_loses_no_run(cluster, study, monkeypatch):
    study.write(sbatch={"hold": True})
    study.type("submit")
    (batch,) = study.batches()
    cluster.call("scancel", batch.job_id)
    # The controller writes to the database in its own time, which must be before that hangs.
    sacct = ("sacct", "-P", "-j", batch.job_id, "-oJobName,State")
    wait_until(lambda: f"{batch.name}|CANCELLED" in cluster.call(*sacct), "the job's record")
    study.wrap("squeue", "true")  # It has forgotten the job.
    with cluster.stalled("slurmdbd"), monkeypatch.context() as impatient:
        impatient.setattr(client, "_NOTICE_AFTER_S", 1)
        impatient.setattr(queue, "_ACCOUNTING_TIMEOUT_S", 2)
        output = study.type("status", code=1)
    assert "still waiting for sacct" in output
    assert "accounting could not be asked" in output
    assert "not yet explained: 1 run" in output
    wait_until(lambda: list(study.failures()) == ["cancelled"], "the accounting")


@on_slurm(kinds=["plain"])
@pytest.mark.parametrize("command", [["resume", "--wait"], ["status", "--watch"]])
def test_an_hour_of_waiting_asks_once_a_minute(cluster, study, monkeypatch, command):
    study.write()
    study.type("submit", "--wait")
    study.write(seeds=2, sbatch={"hold": True})
    study.type("submit")
    for program in ("scontrol", "squeue", "sacct", "sinfo", "sbatch"):
        study.wrap(program, f'echo {program} "$@" >> "$GATE/calls"; exec $REAL "$@"')
    seconds, reads, read_stamp = [], [], store.read_stamp

    class Clock:
        def sleep(pause):
            seconds.append(pause)
            if sum(seconds) >= 3600:
                raise KeyboardInterrupt

    monkeypatch.setattr(watching, "time", Clock)
    monkeypatch.setattr(store, "read_stamp", lambda path: reads.append(path) or read_stamp(path))
    study.type(*command, code=130)
    first, *calls = (study.gate / "calls").read_text().splitlines()
    assert first == "scontrol show config"
    assert 60 <= len(calls) <= 66
    assert all(call.startswith(f"squeue --user={os.getuid()} ") for call in calls)
    assert len(reads) == 1


@on_slurm(kinds=["plain"])
def test_a_colleagues_jobs_are_not_taken_for_lost(cluster, study, monkeypatch):
    study.submit_held()
    monkeypatch.setattr(os, "getuid", lambda: 65534)
    assert study.counts() == {"running": 1}
