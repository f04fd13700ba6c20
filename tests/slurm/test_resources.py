import os

import pytest

from slurm import resources


@pytest.mark.parametrize(("cpus", "cores"), [({0, 1, 4, 5}, 2), ({0, 1, 2, 3}, 4), (range(8), 4)])
def test_cpus_that_are_hardware_threads_count_as_their_cores(tmp_path, monkeypatch, cpus, cores):
    for number in range(8):
        (topology := tmp_path / f"cpu{number}/topology").mkdir(parents=True)
        (topology / "thread_siblings_list").write_text(f"{number % 4},{number % 4 + 4}")
    monkeypatch.setattr(resources, "_CPUS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: cpus, raising=False)
    monkeypatch.delenv("SLURM_THREADS_PER_CORE", raising=False)
    requested = resources.Resources(cores=4, mem_gb=2, wall_minutes=10)
    assert resources.granted(requested).cores == cores
