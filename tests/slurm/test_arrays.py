from pathlib import Path

import pytest

from slurm.arrays import Array
from slurm.client import RefusedError
from slurm.resources import Resources
from slurm.settings import SlurmSettings


def array(folder="/data/it's 5% $x", after=(), **settings):
    path = Path(folder)
    resources = Resources(cores=8, mem_gb=16, wall_minutes=208)
    command = ["work", folder]
    return Array(
        "paper-0123456789",
        command,
        10,
        path,
        path / "logs",
        SlurmSettings(**settings),
        resources,
        after,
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


def test_the_sbatch_table_can_take_back_the_defaults():
    script = array(sbatch={"requeue": False, "hint": "multithread"}).script()
    assert "--requeue" not in script
    assert "threads-per-core" not in script
    assert array(sbatch={"threads-per-core": 2}).script().count("--threads-per-core=2") == 2
