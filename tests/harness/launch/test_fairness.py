from harness.launch.fairness import fairness_warnings
from harness.launch.policies import LocalPolicy
from harness.state.ledger import Batch, Ledger, PlannedAttempt
from harness.state.sweep_state import read_state
from tests.harness.launch.study import with_cores
from tests.harness.state.batches import USUAL, due, enter
from tests.harness.support import prepare, store_record


def test_a_change_of_threads_is_cautioned_against_and_avoided_locally(tmp_path, monkeypatch):
    folder = prepare(tmp_path, seed=[0, 1])
    enter(folder, [PlannedAttempt(folder.runs[0].run_id, 1, USUAL)])
    store_record(folder, folder.runs[0])
    entries = due(folder, USUAL.model_copy(update={"cores": 2}))
    (caution,) = fairness_warnings(read_state(folder), entries)
    assert "threads = 8 and these get 2" in caution
    with_cores(monkeypatch, 16)
    policy = LocalPolicy.for_runs(folder.runs, 16, folder.path)
    assert (policy.jobs, policy.share.cores) == (2, 8)


def test_a_change_of_cluster_is_cautioned_against(tmp_path):
    folder = prepare(tmp_path, seed=[0, 1])
    batch = Batch.create(1, "slurm", "test", "", due(folder)[:1])
    Ledger(folder.path).add(batch.model_copy(update={"cluster": "me@smp"}))
    store_record(folder, folder.run(batch.tasks[0][0]))
    assert not list(fairness_warnings(read_state(folder), due(folder), "smp"))
    (caution,) = fairness_warnings(read_state(folder), due(folder), "htc")
    assert "the cluster smp and these go to htc" in caution
