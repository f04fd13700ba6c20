import pytest

from harness.state.ledger import Batch, ConcurrentUpdateError, Ledger
from tests.harness.state.batches import due, enter
from tests.harness.support import call, prepare


def test_a_number_goes_to_one_launcher_even_after_its_batch_is_aborted(tmp_path):
    folder = prepare(tmp_path)
    ledger, rival = Ledger(folder.path), Batch.create(1, "slurm", "test", "", due(folder))
    assert ledger.abort(enter(folder, due(folder), place="slurm"))
    with pytest.raises(ConcurrentUpdateError):
        ledger.add(rival)


def test_an_array_is_either_committed_or_aborted(tmp_path):
    folder = prepare(tmp_path)
    ledger, entries = Ledger(folder.path), due(folder)
    first, second = (enter(folder, entries, place="slurm") for _ in range(2))
    assert [ledger.commit(first), ledger.abort(first), ledger.commit(first)] == [True, False, True]
    assert [ledger.abort(second), ledger.confirm(second, "7")] == [True, False]
    assert ledger.batches() == [first]


def test_a_damaged_ledger_entry_is_named_and_nothing_is_launched(tmp_path, capfd):
    folder = prepare(tmp_path)
    enter(folder, due(folder))
    (folder.path / "ledger" / "1.json").write_text('{"number": 1, "tok')
    code, _, error = call(capfd, "resume", folder.path, "--local")
    assert code == 2
    assert "1.json is damaged" in error
