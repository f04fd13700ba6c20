import pytest

from slurm.client import QuotaError, RefusedError
from slurm.queue import Task
from slurm.refusals import is_own_quota, refusal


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
