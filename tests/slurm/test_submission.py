import random

import pytest

from slurm.settings import SlurmSettings
from slurm.site import Sites
from slurm.submission import prerequisites
from tests.slurm.fixtures import on_slurm


@pytest.mark.parametrize("seed", range(50))
def test_no_order_of_events_runs_more_than_max_parallel(seed):
    rng = random.Random(seed)
    limit = rng.randint(1, 6)
    left, after = {}, {}
    for step in range(40):
        if rng.random() < 0.4:
            size = rng.randint(1, 8)
            after[str(step)] = prerequisites(list(left.items()), size, limit)
            left[str(step)] = size
        free = [job for job in left if not set(after[job]) & set(left)]
        assert sum(min(left[job], limit) for job in free) <= limit
        if free:
            left[rng.choice(free)] -= 1
            left = {job: tasks for job, tasks in left.items() if tasks}


def test_small_arrays_overlap_up_to_the_limit():
    assert prerequisites([("1", 5), ("2", 1), ("3", 2)], 1, 4) == ["1"]


@on_slurm(kinds=["plain"], quick=["plain"])
def test_the_array_size_is_the_sites_or_lower(cluster):
    site = Sites().named(None)
    sizes = [site.max_array_size(SlurmSettings(max_array_size=size)) for size in (None, 4, 99)]
    assert sizes == [10, 4, 10]
