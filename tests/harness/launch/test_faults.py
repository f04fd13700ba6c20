"""Whatever happens to a job on a real SLURM, every run ends up recorded exactly once."""

import shutil
import signal

import pytest

from tests.harness.launch.processes import wait_until_gone
from tests.harness.launch.study import GATED
from tests.slurm.fixtures import on_slurm
from tests.slurm.loopback import wait_until


@on_slurm()
def test_scancel_from_outside(cluster, study):
    study.set("closed")
    study.write([GATED], seeds=2, max_parallel=1)
    study.type("submit")
    study.workers(1)
    assert study.counts() == {"running": 1, "queued": 1}
    cluster.call("scancel", study.batches()[0].job_id)
    cluster.wait_until_idle()
    assert list(study.failures()) == ["cancelled"]
    assert any("CANCELLED AT" in line for line in study.failures()["cancelled"])

    study.set("closed", False)
    study.type("resume", "--wait")
    assert list(study.finished(2).attempt) == [2, 2]


@on_slurm()
def test_a_worker_killed_with_sigkill(cluster, study):
    victim, _ = study.submit_held(seeds=2)
    victim.kill()
    study.set("closed", False)
    cluster.wait_until_idle()
    (evidence,) = study.failures()["lost"]
    assert "signal 9" in evidence

    study.type("resume", "--wait")
    assert sorted(study.finished(2).attempt) == [1, 2]


@on_slurm()
def test_a_memory_kill_is_repeated_only_with_more_memory(cluster, study):
    study.set("hungry")
    study.write(["default", GATED], mem_gb=0.75)
    assert "resume --mem-gb" in study.type("submit", "--wait", code=1)
    (evidence,) = study.failures()["out of memory"]
    assert "memory limit" in evidence
    study.type("resume", code=1)
    assert study.attempts() == 2

    study.type("resume", "--mem-gb", 2, "--wait")
    results = study.finished(2).set_index("strategy")
    assert results.mem_gb.to_dict() == {"default": 0.75, GATED: 2}
    assert results.resources_raised.to_dict() == {"default": False, GATED: True}


@on_slurm()
def test_a_wall_time_kill_is_never_a_time_limit(cluster, study):
    survived = "echo MemoryError: trying again with a smaller model"
    study.submit_held(parameters="time_limit = 50", wall_minutes=1, setup=[survived])
    assert cluster.call("squeue", "-h", "-o%l") == "1:00"
    cluster.call("scontrol", "update", f"JobId={study.batches()[0].job_id}_0", "EndTime=now+1")
    cluster.wait_until_idle()
    (evidence,) = study.failures()["wall time"]
    assert "DUE TO TIME LIMIT" in evidence
    assert not list(study.out.glob("records/*"))
    study.type("resume", code=1)
    assert study.attempts() == 1

    study.set("closed", False)
    study.type("resume", "--wall-minutes", 10, "--wait")
    assert study.finished(1).resources_raised.all()


@on_slurm()
def test_scontrol_requeue(cluster, study):
    (worker,) = study.submit_held()
    cluster.call("scontrol", "requeue", f"{study.batches()[0].job_id}_0")
    wait_until(lambda: study.counts() == {"queued": 1}, "the requeued job")
    wait_until_gone([worker])
    study.set("closed", False)
    cluster.hurry_requeued_job()
    study.type("resume", "--wait")
    study.finished(1)
    assert study.attempts() == 1


@on_slurm(kinds=["plain"])
def test_requeueing_a_job_that_was_replaced_solves_nothing_twice(cluster, study):
    (worker,) = study.submit_held()
    worker.kill()
    cluster.wait_until_idle()
    study.set("closed", False)
    study.type("resume", "--wait")
    cluster.call("scontrol", "requeue", f"{study.batches()[0].job_id}_0")
    cluster.hurry_requeued_job()
    cluster.wait_until_idle()
    study.finished(1)
    assert "launched again since" in study.type("logs", "case5_pjm")


@on_slurm()
def test_a_suspended_job_is_still_running(cluster, study):
    (worker,) = study.submit_held()
    job = f"{study.batches()[0].job_id}_0"
    cluster.call("scontrol", "suspend", job)
    wait_until(lambda: worker.status() == "stopped", "the suspension")
    assert study.counts() == {"running": 1}
    assert "SUSPENDED" in study.type("resume")

    cluster.call("scontrol", "resume", job)
    study.set("closed", False)
    study.type("resume", "--wait")
    assert study.finished(1).suspended.all()
    assert study.attempts() == 1


@on_slurm(kinds=["plain"])
def test_a_node_failure(cluster, study):
    workers = study.submit_held()
    cluster.fail_node(study.batches()[0].job_id)
    cluster.wait_until_idle()
    wait_until_gone(workers)  # SLURM does not wait for the processes of a node that is down.
    assert list(study.failures()) == ["node failure"]
    study.set("closed", False)
    study.type("resume", "--wait")
    study.finished(1)


@on_slurm()
def test_slurmctld_down_during_status_and_resume(cluster, study, monkeypatch):
    victim, _ = study.submit_held(seeds=2)
    victim.kill()
    wait_until(lambda: len(cluster.queue()) == 1, "the killed job's end")
    cluster.stop("slurmctld")
    monkeypatch.setenv("SLURM_CONF", cluster.impatient_conf())
    status = study.status()
    assert (status["running"], status["failed"]) == (1, 1)
    assert "Unable to contact" in status["scheduler_error"]
    for options in ([], ["--local"]):
        assert "could not be asked" in study.type("resume", *options, code=1)
    assert study.attempts() == 2

    cluster.start_controller()
    monkeypatch.setenv("SLURM_CONF", str(cluster.conf))
    study.set("closed", False)
    study.type("resume", "--wait")
    assert sorted(study.finished(2).attempt) == [1, 2]


@on_slurm()
def test_the_launcher_killed_between_sbatch_and_its_bookkeeping(cluster, study):
    study.set("closed")
    study.write([GATED], seeds=3, max_array_size=2)
    shim = study.wrap("sbatch", '$REAL "$@" && { [ "$1" = --test-only ] || kill -9 $PPID; }')
    assert study.start("submit").wait() == -signal.SIGKILL
    shim.unlink()
    assert [batch.job_id for batch in study.batches()] == [None]

    study.type("resume")
    assert len(cluster.queue()) == study.attempts() == 3
    study.set("closed", False)
    study.type("resume", "--wait")
    study.finished(3)


@on_slurm()
def test_the_launcher_killed_before_a_request_that_arrives_late(cluster, study):
    study.write(seeds=2)
    shim = study.wrap("sbatch", study.LOSE_THE_REQUEST)
    assert study.start("submit").wait() == -signal.SIGKILL
    shim.unlink()
    assert study.counts() == {"unsubmitted": 2}

    study.type("resume")
    cluster.call("sbatch", str(study.gate / "late.sh"))
    cluster.wait_until_idle()
    assert list(study.finished(2).attempt) == [1, 1]
    logs = "".join(log.read_text() for log in study.out.glob("logs/*/*.log"))
    assert logs.count("recorded optimal") == logs.count("nothing to do") == 2


@on_slurm(kinds=["plain"])
def test_sbatch_times_out_although_the_job_is_queued(cluster, study):
    study.write()
    fault = 'echo "sbatch: error: Socket timed out on send/recv operation" >&2; exit 1'
    shim = study.wrap("sbatch", f'$REAL "$@"; [ "$1" = --test-only ] || {{ {fault}; }}')
    assert "could not be asked" in study.type("submit", code=1)
    shim.unlink()
    study.type("resume", "--wait")
    study.finished(1)
    assert study.attempts() == 1


@on_slurm()
def test_a_truncated_record(cluster, study):
    study.write(seeds=2)
    study.type("submit", "--wait")
    cluster.wait_until_idle()
    record = next(study.out.glob("records/*"))
    record.write_bytes(record.read_bytes()[:100])
    assert study.failures() == {"lost": [f"{record.name} is damaged: it is truncated"]}

    study.type("resume", "--wait")
    assert sorted(study.finished(2).attempt) == [1, 2]
    assert record.stat().st_size == 100


@on_slurm()
def test_a_failed_write(cluster, study):
    study.submit_held()
    shutil.rmtree(study.out / "records", ignore_errors=True)
    (study.out / "records").write_text("a file where the folder should be")
    study.set("closed", False)
    cluster.wait_until_idle()
    (evidence,) = study.failures()["lost"]
    assert "cannot write the record" in evidence

    (study.out / "records").unlink()
    study.type("resume", "--wait")
    study.finished(1)


@on_slurm(kinds=["plain"])
def test_a_failing_setup_line_shows_its_words_and_can_be_corrected(cluster, study):
    study.write(setup=["no_such_module load || exit 5"], max_attempts=1)
    study.type("submit", "--wait", code=1)
    (evidence,) = study.failures()["failed to start"]
    assert "exit status 5" in evidence
    assert "no_such_module: command not found" in evidence
    study.write()
    study.type("submit", "--wait")
    study.finished(1)


@on_slurm(kinds=["plain"])
def test_a_crash_from_a_wrong_setup_line_is_repeated_once_that_is_corrected(cluster, study):
    study.write([GATED], setup=["export GATE=/nowhere"])
    assert "`setup`" in study.type("submit", "--wait", code=1)
    assert list(study.failures()) == ["crash"]
    assert "1 run failed (crash)" in study.type("submit", code=1)
    study.write([GATED], setup=["true"])
    study.type("submit", "--wait")
    assert list(study.finished(1).attempt) == [2]


@on_slurm(kinds=["plain"])
def test_a_missing_licence_is_retried_up_to_the_cap(cluster, study):
    study.write(
        setup=['[ -e "$GATE/licensed" ] || export GRB_LICENSE_FILE="$GATE/none.lic"'],
        max_attempts=2,
    )
    study.type("submit", "--wait", code=1)
    assert "reached max_attempts" in study.type("resume", code=1)
    assert list(study.failures()) == ["licence unavailable"]
    assert study.attempts() == 2

    study.set("licensed")
    study.type("resume", "--all", "--wait")
    assert list(study.finished(1).attempt) == [3]


@on_slurm()
@pytest.mark.parametrize("asked_in_time", [True, False])
def test_a_cause_outlasts_squeues_memory(cluster, study, asked_in_time):
    study.write(sbatch={"hold": True})
    study.type("submit")
    cluster.call("scancel", study.batches()[0].job_id)
    cluster.wait_until_idle()
    if asked_in_time:
        study.status()
    elif cluster.accounting:
        (batch,) = study.batches()
        sacct = ("sacct", "-P", "-j", batch.job_id, "-oJobName,State")
        wait_until(lambda: f"{batch.name}|CANCELLED" in cluster.call(*sacct), "the accounting")
    study.wrap("squeue", "true")
    assert list(study.failures()) == [
        "cancelled" if asked_in_time or cluster.accounting else "lost"
    ]
