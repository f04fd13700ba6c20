import subprocess
from pathlib import Path

import pytest

from slurm.arrays import Array, interpret
from slurm.client import QuotaError, RefusedError, SchedulerError
from slurm.settings import Settings


def array(folder="/data/it's 5% $x", after=(), **settings):
    path = Path(folder)
    command = ["work", folder]
    return Array(
        "paper-0123456789", command, 10, path, path / "logs", Settings(**settings), 208, after
    )


def test_the_golden_script():
    pinned = array(
        after=["11", "12"],
        partition="main",
        account="lab",
        qos="long",
        constraint="L5630&ib",
        exclusive=True,
        max_parallel=4,
        setup="module load gurobi",
        sbatch={"mail_type": "FAIL", "contiguous": False},
    )
    assert pinned.script() == Path(__file__).with_name("golden.sbatch").read_text()


def test_memory_wckey_and_throttle_are_sent_only_on_request():
    script = array(request_memory=False).script()
    assert "--mem" not in script
    assert "wckey" not in script
    assert "--array=0-9\n" in script
    assert "--wckey=k\n" in array(wckey="k").script()


@pytest.mark.parametrize("folder", ["/a\\b", "/a\nb"])
def test_a_path_that_slurm_would_misread_is_refused(folder):
    with pytest.raises(RefusedError, match="Choose another folder"):
        array(folder).script()


def test_sbatch_sees_the_sites_defaults_but_no_surrounding_allocation(monkeypatch):
    for name in ("SLURM_CONF", "SLURM_MEM_PER_CPU", "SBATCH_ACCOUNT", "SBATCH_PARTITION"):
        monkeypatch.setenv(name, "x")
    shield = array(partition="main").sbatch()[:-1]
    seen = subprocess.check_output([*shield, "env"], text=True).splitlines()
    assert {line for line in seen if line.startswith(("SLURM_", "SBATCH_"))} == {
        "SLURM_CONF=x",
        "SBATCH_ACCOUNT=x",
    }


@pytest.mark.parametrize(
    ("complaint", "kind"),
    [
        ("sbatch: error: QOSMaxSubmitJobPerUserLimit\nsbatch: error: Job violates", QuotaError),
        ("AssocMaxSubmitJobLimit", QuotaError),
        ("Slurm temporarily unable to accept job, sleeping and retrying", QuotaError),
        ("QOSMaxWallDurationPerJobLimit Job violates accounting/QOS policy", RefusedError),
        ("Invalid job array specification", RefusedError),
        ("Socket timed out on send/recv operation", SchedulerError),
        ("Unable to contact slurm controller (connect failure)", SchedulerError),
    ],
)
def test_complaints_of_sbatch_are_told_apart(complaint, kind):
    assert type(interpret(complaint)) is kind
