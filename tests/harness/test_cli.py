import os
import re
from importlib import metadata
from pathlib import Path

import pytest

from harness.matrix import expand
from harness.sweepfile import read_sweep
from tests.harness.support import call, cutsweep

COMMANDS = ["solve", "init", "generate", "dry-run", "run", "submit"]
COMMANDS += ["status", "resume", "cancel", "logs", "collect", "report"]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(capfd, command):
    code, out, _ = call(capfd, command, "--help")
    assert (code, f"Usage: cutsweep {command}" in out) == (0, True)


def test_version_is_the_installed_one(capfd):
    code, out, _ = call(capfd, "--version")
    assert (code, out.split()[:2]) == (0, ["cutsweep", metadata.version("cutsweep")])


def test_init_writes_a_sweep_that_is_also_valid_with_its_suggestions_switched_on(tmp_path, capfd):
    assert call(capfd, "init", tmp_path / "new study")[0] == 0
    path = tmp_path / "new study" / "sweep.toml"
    assert len(expand(read_sweep(path))) == 9
    path.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", path.read_text()))
    assert len(expand(read_sweep(path))) == 3 * ((1 + 2 * 3) * 3 + 1)


def test_an_accent_survives_an_ascii_terminal(tmp_path):
    done = cutsweep("init", tmp_path / "Zürich", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, "Z\\xfcrich" in done.stdout) == (0, True)


def test_init_never_overwrites(tmp_path, capfd):
    (tmp_path / "sweep.toml").write_text("mine")
    code, _, err = call(capfd, "init", tmp_path)
    assert (code, "exists" in err) == (2, True)
    assert (tmp_path / "sweep.toml").read_text() == "mine"


def test_the_demo_compares_the_papers_six_strategies():
    runs = expand(read_sweep(Path(__file__).parents[2] / "examples" / "demo.toml"))
    six = {"default", "random", "violation", "diversity", "hybrid", "hybrid+"}
    assert {run.config for run in runs} == six
