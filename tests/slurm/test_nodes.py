import pytest

from slurm import nodes
from slurm.resources import Resources
from slurm.settings import SlurmSettings

NODES = nodes.parse_nodes(
    "main*|2|4|15900|1-00:00:00|L5630,ib\nmain*|1|4|64000|1-00:00:00|(null)\n"
)


def complaint(wall_minutes, **keys):
    settings = SlurmSettings(**keys)
    task = Resources(cores=settings.cpus, mem_gb=settings.mem_gb, wall_minutes=wall_minutes)
    return nodes.why_no_node_fits(settings, task, NODES)


def test_a_16_gb_node_that_reports_15900_mb():
    reason = complaint(208)
    assert "16384 MB" in reason
    assert "15900 MB" in reason
    assert "mem_gb = 15.5 " in reason


@pytest.mark.parametrize(
    "settings",
    [{"mem_gb": 15.5}, {"request_memory": False}, {"cpus": 4}, {"cpus": 4, "constraint": "a|b"}],
)
def test_a_request_that_fits_draws_no_complaint(settings):
    assert complaint(24 * 60, **settings) is None


def test_a_wall_time_past_the_partitions():
    assert "allows 1440" in complaint(24 * 60 + 1, cpus=4)
