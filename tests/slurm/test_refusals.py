import pytest

from slurm.client import QuotaError, RefusedError
from slurm.queue import Task
from slurm.refusals import is_own_quota, refusal, warning_for_reason


@pytest.mark.parametrize(
    ("words", "kind", "own"),
    [
        ("sbatch: error: QOSMaxSubmitJobPerUserLimit\nsbatch: error: Job viol", QuotaError, True),
        ("AssocMaxSubmitJobLimit", QuotaError, True),
        ("AssocGrpSubmitJobsLimit", QuotaError, False),
        ("MaxSubmitJobsPerAccount", QuotaError, False),
        ("Slurm temporarily unable to accept job, sleeping and retrying", QuotaError, False),
        ("QOSMaxWallDurationPerJobLimit Job violates accounting/QOS policy", RefusedError, False),
        ("Invalid job array specification", RefusedError, False),
    ],
)
def test_refusals_are_told_apart_and_keep_their_words(words, kind, own):
    error = refusal(words)
    assert (type(error), is_own_quota(words), words in str(error)) == (kind, own, True)


@pytest.mark.parametrize(
    ("reason", "key"),
    [
        ("PartitionTimeLimit", "partition"),
        ("AssocMaxWallDurationPerJobLimit", "time_limit"),
        ("QOSMaxCpuMinutesPerJobLimit", "time_limit"),
        ("QOSMaxCpuPerJobLimit", "cpus"),
        ("QOSMaxMemoryPerJob", "mem_gb"),
        ("QOSMinGRES", "sbatch table"),
        ("AccountNotAllowed", "account"),
        ("BadConstraints", "constraint"),
        ("PartitionConfig", "another partition"),
        ("PartitionNodeLimit", "another partition"),
        ("ReservationInvalid", "reservation"),
    ],
)
def test_a_hopeless_wait_names_its_key_unless_another_partition_may_do(reason, key):
    assert key in Task("1", "PENDING", reason, "main").hint
    assert not Task("1", "PENDING", reason, "main,long").hint


@pytest.mark.parametrize(
    "reason",
    ["Priority", "QOSMaxCpuPerUserLimit", "QOSMaxNodePerUserLimit", "AssocGrpCpuLimit", "None"],
)
def test_other_waits_end_by_themselves(reason):
    assert not Task("1", "PENDING", reason).hint
    assert not warning_for_reason(reason)


@pytest.mark.parametrize("reason", ["JobHoldMaxRequeue", "launch failed requeued held"])
def test_a_hold_is_endless_in_every_partition(reason):
    assert Task("1", "PENDING", reason, "main,long").hint


@pytest.mark.parametrize("reason", ["InvalidAccount", "JobHeldUser", "PartitionDown"])
def test_a_wait_that_may_yet_end_gets_only_a_warning(reason):
    assert warning_for_reason(reason)
    assert not Task("1", "PENDING", reason).hint
