import random

import pytest

from slurm.submission import prerequisites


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


@pytest.mark.parametrize(
    ("active", "size", "awaited"),
    [
        ({}, 9, ""),
        ({"a": 3}, 1, ""),
        ({"a": 3}, 2, "a"),
        ({"a": 5, "b": 1, "c": 2}, 1, "a"),
        ({"a": 1, "b": 5}, 1, "ab"),
        ({"a": 1, "b": 1}, 9, "ab"),
    ],
)
def test_small_arrays_overlap_up_to_the_limit(active, size, awaited):
    assert prerequisites(list(active.items()), size, max_parallel=4) == list(awaited)
