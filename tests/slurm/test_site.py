import random

import pytest

from slurm import site
from slurm.settings import Settings
from tests.slurm.fixtures import on_slurm

NODES = site.parse_nodes("main*|8|15900|1-00:00:00|L5630,ib\nmain*|4|64000|1-00:00:00|(null)\n")


def test_a_16_gb_node_that_reports_15900_mb():
    reason = site.misfit(Settings(), 208, NODES)
    assert "16384 MB" in reason
    assert "15900 MB" in reason
    assert "mem_gb = 15.5 " in reason


@pytest.mark.parametrize(
    "settings",
    [{"mem_gb": 15.5}, {"request_memory": False}, {"cpus": 4}, {"cpus": 4, "constraint": "a|b"}],
)
def test_a_request_that_fits_has_no_misfit(settings):
    assert site.misfit(Settings(**settings), 24 * 60, NODES) is None


def test_a_wall_time_past_the_partitions():
    assert "allows 1440" in site.misfit(Settings(cpus=4), 24 * 60 + 1, NODES)


@pytest.mark.parametrize("seed", range(50))
def test_no_order_of_events_runs_more_than_max_parallel(seed):
    rng = random.Random(seed)
    limit = rng.randint(1, 6)
    left, after = {}, {}
    for step in range(40):
        if rng.random() < 0.4:
            size = rng.randint(1, 8)
            after[str(step)] = site.prerequisites(list(left.items()), size, limit)
            left[str(step)] = size
        free = [job for job in left if not set(after[job]) & set(left)]
        assert sum(min(left[job], limit) for job in free) <= limit
        if free:
            left[rng.choice(free)] -= 1
            left = {job: tasks for job, tasks in left.items() if tasks}


def test_small_arrays_overlap_up_to_the_limit():
    assert site.prerequisites([("1", 5), ("2", 1), ("3", 2)], 1, 4) == ["1"]


@on_slurm(kinds=["plain"], quick=["plain"])
def test_the_array_size_is_the_sites_or_lower(cluster):
    sizes = [site.max_array_size(Settings(max_array_size=size)) for size in (None, 4, 99)]
    assert sizes == [10, 4, 10]
