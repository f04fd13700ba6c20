"""A sweep finishes unattended, through its final job or through `--wait`."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.harness.launch.study import OTHER
from tests.slurm.fixtures import on_slurm
from tests.slurm.loopback import wait_until

on_plain = on_slurm(kinds=["plain"])
MAIL = {"mail-type": "ALL", "mail-user": "someone@localhost"}
FAIL_IN_BATCH_1 = "[[ $cutsweep_cause != */logs/1-* ]] || exit 5"
FAIL_IN_EVERY_RUN = "[[ $cutsweep_cause == */logs/final-* ]] || exit 5"


@pytest.fixture
def new_mails(cluster):
    before = len(cluster.mails())
    return lambda: cluster.mails()[before:]


def submit_failing_runs(study, setup, **settings):
    """The runs start only once `submit` has returned, since its exit status would report them."""
    submitted = study.out.with_name("submitted")
    wait = f"until [ -e {submitted} ]; do sleep 0.1; done"
    study.write([OTHER], seeds=2, final_job=True, setup=[wait, *setup], **settings)
    printed = study.type("submit")
    submitted.touch()
    return printed


def final_jobs(cluster):
    return [name for name in cluster.call("squeue", "-h", "-o%j").split() if "-final-" in name]


@on_plain
def test_it_repeats_a_temporary_failure_reports_and_sends_the_only_mail(cluster, study, new_mails):
    printed = submit_failing_runs(study, [FAIL_IN_BATCH_1], sbatch=MAIL)
    assert "Submitted the final job" in printed
    cluster.wait_until_idle()
    assert (study.out / "results.parquet").is_file()
    assert (study.out / "report/report.html").is_file()
    assert list(study.finished(2).attempt) == [2, 2]
    assert "has written the report" in study.type("status")
    (mail,) = wait_until(new_mails, "the mail")
    assert f"={study.status()['final_job']['job']}_" in mail
    assert "COMPLETED" in mail
    assert mail.endswith("someone@localhost")


@on_plain
def test_it_gives_up_at_max_attempts_and_its_mail_says_so(cluster, study, new_mails):
    study.write([OTHER], final_job=True, max_attempts=2, setup=[FAIL_IN_EVERY_RUN])
    assert "ended without a report" in study.type("submit", "--wait", code=1)
    assert study.attempts() == 2
    (mail,) = wait_until(new_mails, "the mail")
    assert "Failed" in mail


@on_plain
def test_one_final_job_follows_all_launches_and_cancel_stops_it(cluster, study, new_mails):
    settings = {"final_job": True, "exclusive": True, "sbatch": MAIL | {"hold": True}}
    study.write([OTHER], **settings)
    study.type("submit")
    first = final_jobs(cluster)
    study.type("resume")
    assert final_jobs(cluster) == first

    study.write([OTHER], seeds=2, **settings)
    study.type("submit")
    (second,) = final_jobs(cluster)
    request = cluster.call("squeue", "-h", f"--name={second}", "-o%C %m %E")
    assert request.startswith("1 2G ")
    assert all(f"afterany:{batch.job_id}_" in request for batch in study.batches())

    assert "Cancelled the final job." in study.type("cancel")
    assert cluster.queue() == {}
    assert study.status()["final_job"]["state"] == "cancelled"
    assert new_mails() == []


@on_plain
def test_it_reports_even_from_a_node_that_may_not_submit(cluster, study):
    study.wrap("sbatch", '[ -z "$ON_NODE" ] || { echo "not from here"; exit 1; }; exec $REAL "$@"')
    setup = ["export ON_NODE=1", "[[ $SLURM_ARRAY_TASK_ID == 0 ]] || exit 5"]
    submit_failing_runs(study, setup)
    cluster.wait_until_idle()
    assert study.counts() == {"done": 1, "failed": 1}
    assert (study.out / "report/report.html").is_file()
    (log,) = study.out.glob("logs/final-*/0.log")
    assert "No run could be repeated from this node" in log.read_text()


@on_slurm(kinds=["accounting"])
def test_it_finds_room_in_a_full_quota_and_submits_the_rest(cluster, study, request):
    cluster.set_quota(4)
    request.addfinalizer(lambda: cluster.set_quota(-1))
    # Cancelled runs are launched only on request, so the final job must be told about the rest.
    study.write([OTHER], seeds=4, sbatch={"hold": True})
    study.type("submit")
    study.type("cancel")
    study.set("closed")
    study.write([OTHER], seeds=4, final_job=True)
    assert "1 run will be submitted by the final job" in study.type("submit", code=1)
    study.set("closed", False)
    cluster.wait_until_idle()
    assert list(study.finished(4).attempt) == [2] * 4
    assert study.status()["final_job"]["state"] == "done"


@on_plain
def test_wait_repeats_a_temporary_failure_but_no_cancelled_pack(cluster, study):
    study.write([OTHER], setup=[FAIL_IN_BATCH_1])
    assert "Launching 1 run that failed temporarily" in study.type("submit", "--wait")
    assert list(study.finished(1).attempt) == [2]

    study.hold_after(1)
    study.write([OTHER], seeds=3, runs_per_task=2)
    with ThreadPoolExecutor() as threads:
        cancelled = threads.submit(lambda: (study.held(1), cluster.call("scancel", "--me")))
        study.type("submit", "--wait", code=1)
    cancelled.result()
    assert study.counts() == {"done": 1, "failed": 1, "unsubmitted": 1}
    assert len(study.batches()) == 3
