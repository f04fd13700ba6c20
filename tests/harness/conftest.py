import time
from types import SimpleNamespace

import pytest

from harness.state import watching
from tests.harness.launch.study import Study
from tests.slurm.fixtures import cluster, clusters, second_cluster  # noqa: F401


@pytest.fixture
def study(tmp_path, capfd, monkeypatch):
    # Nobody shares the tests' scheduler, so `--wait` and `cancel` may poll it five times as often.
    monkeypatch.setattr(watching, "time", SimpleNamespace(sleep=lambda s: time.sleep(s / 5)))
    study = Study(tmp_path / "study", capfd, monkeypatch)
    yield study
    study.stop_launchers()
