"""sbatch is a site's own program, and some of the jobs that it accepts can never start."""

import pytest

from slurm import submission
from tests.harness.launch.study import GATED
from tests.slurm.fixtures import on_slurm
from tests.slurm.loopback import wait_until

REALLY = '[ "$1" = --test-only ] && exec $REAL "$@";'
"""Starts a wrapper that acts only on a real submission."""


@pytest.fixture
def limit(cluster, request):
    """Set a limit in the accounting database, for this test."""

    def set_limit(kind, name, key, value):
        def modify(value):
            cluster.call("sacctmgr", "-i", "modify", kind, *name.split(), "set", f"{key}={value}")

        def known():
            return cluster.call("scontrol", "show", "assoc_mgr", "flags=assoc,qos")

        before = known()
        modify(value)
        request.addfinalizer(lambda: modify(-1))
        wait_until(lambda: known() != before, "the limit")

    return set_limit


@on_slurm(kinds=["accounting"])
def test_an_account_that_may_submit_nothing_is_no_full_quota(cluster, study, limit):
    limit("user", "where name=root account=root", "MaxSubmitJobs", 0)
    study.write()
    output = study.type("submit", "--wait", code=2)
    assert "AssocMaxSubmitJobLimit" in output
    assert "Set account" in output
    study.write(account="lab")
    study.type("submit", "--wait")
    study.finished(1)


@on_slurm(kinds=["plain"], quick=["plain"])
@pytest.mark.parametrize("script", ["{}; exit 1", REALLY + "{}; exit 1", "{} >&2; exit 0"])
def test_a_refusal_is_shown_from_either_stream_whatever_the_exit_code(cluster, study, script):
    study.write()
    study.wrap("sbatch", script.format("echo 'Use the standby partition for your connection.'"))
    assert "Use the standby partition" in study.type("submit", code=2)
    assert study.counts() == {"unsubmitted": 1}


@on_slurm(kinds=["plain"])
@pytest.mark.parametrize(
    "script",
    [
        'echo "{}"; exec $REAL --parsable "$@"',
        'echo "{}"; echo "Submitted batch job 100"; exec $REAL "$@"',
        'echo "{}" >&2; $REAL "$@" > /dev/null; exit 3',
    ],
)
def test_a_job_is_known_whatever_a_wrapper_prints(cluster, study, script):
    notice = "After job 100, your budget is at 5%."
    study.wrap("sbatch", REALLY + script.format(notice))
    study.set("closed")
    study.write([GATED], seeds=2, max_array_size=1, max_parallel=1)
    assert study.type("submit").count(notice) == 1
    first, second = (f"{batch.job_id}_0" for batch in study.batches())
    study.workers(1)
    assert cluster.queue() == {first: "RUNNING", second: "PENDING"}
    study.set("closed", False)
    cluster.wait_until_idle()
    study.finished(2)


@on_slurm(kinds=["plain"])
def test_a_new_job_that_a_cached_squeue_shows_late(cluster, study):
    study.write()
    stale = '[ -e "$GATE/fresh" ] || { touch "$GATE/fresh"; exit; }'
    study.wrap("squeue", f'case "$*" in *--name*) {stale};; esac; exec $REAL "$@"')
    study.type("submit", "--wait")
    study.finished(1)


@on_slurm(kinds=["plain"])
def test_a_job_that_a_wrapper_hides_is_refused_and_solves_nothing(cluster, study, monkeypatch):
    monkeypatch.setattr(submission, "_RETRY_PAUSES_S", ())
    study.write()
    study.wrap("sbatch", REALLY + 'exec $REAL --hold --job-name=renamed "$@"')
    assert "has no job named" in study.type("submit", code=2)
    cluster.call("scontrol", "release", "jobname=renamed")
    cluster.wait_until_idle()
    assert study.counts() == {"unsubmitted": 1}


@on_slurm(kinds=["crowded"])
def test_max_job_count_is_a_quota_that_is_not_sat_out(cluster, study):
    others = cluster.call("sbatch", "--parsable", "--hold", "--array=0-2", "--wrap=true")
    study.write(seeds=2)
    assert "quota is full. 2 runs" in study.type("submit")
    # The queue fills up only after the test.
    shim = study.wrap("sbatch", '[ "$1" = --test-only ] || exec $REAL "$@"')
    output = study.type("resume")
    assert "sleeping and retrying\nThe site's quota is full. 2 runs" in output
    shim.unlink()
    cluster.call("scancel", others)
    study.type("resume", "--wait")
    assert list(study.finished(2).attempt) == [1, 1]


@on_slurm(kinds=["plain"])
def test_a_reservation_that_starts_later(cluster, study, request):
    name, span = "ReservationName=later", ("StartTime=now+2days", "Duration=600")
    cluster.call("scontrol", "create", "reservation", name, *span, "Nodes=n1", "Users=root")
    request.addfinalizer(lambda: cluster.call("scontrol", "delete", name))
    study.write(sbatch={"reservation": "later"})
    study.type("submit")
    assert study.counts() == {"queued": 1}
    cluster.call("scontrol", "update", name, "StartTime=now")
    cluster.wait_until_idle()
    study.finished(1)


@pytest.fixture
def shorten_main(cluster):
    yield lambda: cluster.call("scontrol", "update", "PartitionName=main", "MaxTime=60")
    cluster.call("scontrol", "update", "PartitionName=main", "MaxTime=INFINITE")


@on_slurm(kinds=["plain"], quick=["plain"])
def test_a_default_partition_that_is_too_short_is_found_at_submit(cluster, study, shorten_main):
    shorten_main()
    study.write()
    assert "the partition allows 60. Choose another partition" in study.type("submit", code=2)
    assert not cluster.queue()


@on_slurm(kinds=["accounting"])
def test_a_qos_that_is_too_short_is_found_at_submit(cluster, study, limit):
    limit("qos", "normal", "MaxWall", 60)
    study.write()
    assert "QOSMaxWallDurationPerJobLimit. Choose another qos" in study.type("submit", code=2)
    assert (cluster.queue(), study.counts()) == ({}, {"unsubmitted": 1})
    study.write(parameters="time_limit = 600")
    study.type("submit", "--wait")
    study.finished(1)


@on_slurm(kinds=["accounting"])
def test_a_longer_limit_that_the_qos_refuses_costs_no_job_its_place(cluster, study, limit):
    limit("qos", "normal", "MaxWall", 60)
    cluster.call("sbatch", "--exclusive", "-t5", "-o/dev/null", "--wrap=sleep 900")
    wait_until(lambda: "RUNNING" in cluster.queue().values(), "a full node")
    study.write(parameters="time_limit = 600")
    study.type("submit")
    before = cluster.queue(), (study.out / "runs.jsonl").read_bytes()
    assert "Choose another qos" in study.type("resume", "--time-limit", 9000, code=2)
    assert (cluster.queue(), (study.out / "runs.jsonl").read_bytes()) == before
    assert len(list(study.out.glob("logs/*"))) == 1


@on_slurm(kinds=["plain"])
@pytest.mark.parametrize("cure", [{"partition": "strict"}, {"parameters": "time_limit = 600"}])
def test_status_finds_jobs_that_can_never_start_and_a_corrected_file_replaces_them(
    cluster, study, shorten_main, cure
):
    settings = {"seeds": 2, "max_array_size": 1, "max_parallel": 1, "request_memory": False}
    other = cluster.call("sbatch", "--parsable", "--exclusive", "-o/dev/null", "--wrap=sleep 900")
    wait_until(lambda: cluster.queue() == {other: "RUNNING"}, "a full node")
    study.write(**settings)
    study.type("submit")
    shorten_main()
    cluster.call("scancel", other)
    (blocked,) = wait_until(lambda: study.status()["blocked"], "SLURM's reason")
    assert blocked["reason"] == "PartitionTimeLimit"
    assert "never start: PartitionTimeLimit. Choose" in study.type("status", "--watch", code=1)

    study.write(**settings, **cure)
    assert "Replacing the queued jobs" in study.type("submit", "--wait")
    cluster.wait_until_idle()
    study.finished(2)


@on_slurm(kinds=["plain"])
def test_an_edit_replaces_only_queued_jobs_and_only_if_it_is_accepted(cluster, study):
    study.set("closed")
    study.write([GATED], seeds=2, max_parallel=1)
    study.type("submit")
    study.workers(1)
    before = cluster.queue()
    study.write([GATED], seeds=2, max_parallel=1, max_attempts=9)
    study.type("submit")
    study.write([GATED], seeds=2, max_parallel=1, partition="mian")
    study.type("submit", code=2)
    assert cluster.queue() == before

    study.write([GATED], seeds=2, max_parallel=1, mem_gb=3)
    assert "Replacing the queued jobs of 1 run." in study.type("submit")
    study.set("closed", False)
    cluster.wait_until_idle()
    assert sorted(study.finished(2).mem_gb) == [2, 3]
    assert len(list(study.gate.glob("*.pid"))) == 2
