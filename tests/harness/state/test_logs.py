import pytest

from tests.harness.state.batches import KILLED, due, enter
from tests.harness.support import call, prepare


@pytest.mark.parametrize(("name", "words"), [("a/hybrid", "2 runs match"), ("zz", "No run")])
def test_logs_lists_the_choices_for_an_unclear_name(tmp_path, capfd, name, words):
    folder = prepare(tmp_path, seed=[0, 1])
    code, _, error = call(capfd, "logs", folder.path, name)
    assert code == 2
    assert words in error
    assert all(run.run_id in error for run in folder.runs)


def test_status_and_logs_call_a_configuration_by_its_name(tmp_path, capfd):
    table = '[configurations."mine, tuned"]\nparameters = { budget = 3 }'
    folder = prepare(tmp_path, strategies=["mine, tuned", "default"], top=table)
    enter(folder, due(folder), KILLED)
    assert "a, mine, tuned  (on " in call(capfd, "status", folder.path)[1]
    for name in ("a/mine, tuned", "mine, tuned"):
        assert call(capfd, "logs", folder.path, name)[1].startswith(folder.runs[0].run_id)
