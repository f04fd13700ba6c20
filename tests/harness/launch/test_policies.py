import pytest

from harness.launch.arrays import ArrayBuilder
from harness.launch.policies import LocalPolicy, SlurmPolicy
from harness.state.ledger import Ledger
from slurm.settings import SlurmSettings
from tests.harness.launch.study import with_cores
from tests.harness.support import plan_for_slurm, prepare


@pytest.mark.parametrize(("jobs", "expected"), [(1, (1, 8)), (3, (3, 2)), (99, (8, 1))])
def test_jobs_divide_the_physical_cores(tmp_path, monkeypatch, jobs, expected):
    folder = prepare(tmp_path, seed=list(range(20)))
    with_cores(monkeypatch, 8, threads_per_core=2)
    policy = LocalPolicy.for_runs(folder.runs, jobs, folder.path)
    assert (policy.jobs, policy.share.cores) == expected


@pytest.mark.parametrize(("slurm", "minutes"), [({}, 74), ({"wall_minutes": 2}, 110)])
def test_a_packs_wall_time_has_room_for_every_limit(tmp_path, slurm, minutes):
    folder = prepare(tmp_path, seed="1..120", time_limit=60)
    settings = SlurmSettings(runs_per_task=50, **slurm)
    entries = plan_for_slurm(settings, folder.runs)
    _, array = ArrayBuilder(Ledger(folder.path), "test", settings, None).build(1, entries)
    assert (array.size, array.resources.wall_minutes) == (3, minutes)


@pytest.mark.parametrize(
    ("limit", "slurm", "hinted"),
    [(10, {}, True), (3600, {}, False), (10, {"runs_per_task": 1}, False)],
)
def test_packing_is_suggested_where_the_limits_are_short(tmp_path, capsys, limit, slurm, hinted):
    SlurmPolicy(SlurmSettings(**slurm)).check(
        prepare(tmp_path, seed="1..200", time_limit=limit).runs
    )
    assert ("runs_per_task = 50" in capsys.readouterr().out) == hinted
