"""MPS and LP files as the instances of a sweep."""

import pytest

from harness.sweep.matrix import expand
from harness.sweep.sweepfile import read_sweep

MODEL = "min\n x + y + z\nst\n x + y >= 1\n x + z >= 2\ngen\n x\nend\n"
SOLVER = '[solvers.other]\ncommand = ["echo", "{instance}", "{result}"]\n'


@pytest.fixture
def runs_of(tmp_path):
    def expanded(text):
        (tmp_path / "model.lp").write_bytes(MODEL.encode())
        (tmp_path / "sweep.toml").write_text(f'instances = ["model.lp"]\n{text}')
        return expand(read_sweep(tmp_path / "sweep.toml"))

    return expanded


def test_first_stage_is_part_of_a_runs_id(runs_of):
    text = 'strategies = ["default"]\n'
    runs = runs_of(text) + runs_of(f'{text}[parameters]\nfirst_stage = ["x", "x,y"]')
    assert len({run.run_id for run in runs}) == 3
    assert len({(run.instance_hash, run.problem_hash) for run in runs}) == 1


def test_a_file_that_only_other_solvers_read_keeps_the_run_id_of_release_2(runs_of):
    assert [run.run_id for run in runs_of(f'strategies = ["other"]\n{SOLVER}')] == [
        "c86895f8e8144b4a"
    ]


def test_our_runs_and_those_of_other_solvers_share_one_instance(runs_of):
    blocks = '[[runs]]\nstrategies = ["other"]\n[[runs]]\nstrategies = ["default"]\n'
    theirs, ours = runs_of(SOLVER + blocks)
    assert theirs.instance_hash == ours.instance_hash
