import errno
import os
import re
from importlib import metadata

import pytest

from harness.sweep.matrix import expand
from harness.sweep.sweepfile import read_sweep
from tests.harness.support import call, cutsweep, prepare, write_sweep

COMMANDS = ["solve", "init", "generate", "dry-run", "run", "submit"]
COMMANDS += ["status", "resume", "cancel", "logs", "collect", "report"]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(capfd, command):
    code, out, _ = call(capfd, command, "--help")
    assert (code, f"Usage: cutsweep {command}" in out) == (0, True)


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)])
def test_help_shows_no_value_beside_a_flag(capfd, command):
    assert "<bool>" not in call(capfd, *command, "--help")[1]


def test_version_is_the_installed_one(capfd):
    code, out, _ = call(capfd, "--version")
    assert (code, out.split()[:2]) == (0, ["cutsweep", metadata.version("cutsweep")])


def test_init_writes_a_sweep_that_is_also_valid_with_its_suggestions_switched_on(tmp_path, capfd):
    assert call(capfd, "init", tmp_path / "new study")[0] == 0
    path = tmp_path / "new study" / "sweep.toml"
    assert len(expand(read_sweep(path))) == 8 * 3
    path.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", path.read_text()))
    assert len(expand(read_sweep(path))) == 8 * (3 * 3 + 1)


def test_an_accent_survives_an_ascii_terminal(tmp_path):
    done = cutsweep("init", tmp_path / "Zürich", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, "Z\\xfcrich" in done.stdout) == (0, True)


def test_init_never_overwrites(tmp_path, capfd):
    (tmp_path / "sweep.toml").write_text("mine")
    code, _, err = call(capfd, "init", tmp_path)
    assert (code, "exists" in err) == (2, True)
    assert (tmp_path / "sweep.toml").read_text() == "mine"


@pytest.mark.parametrize("command", ["run", "dry-run"])
@pytest.mark.parametrize("name", ["", "sweep.toml"])
def test_a_sweep_folder_or_its_copy_of_the_file_points_to_resume(tmp_path, capfd, command, name):
    folder = prepare(tmp_path, ["pglib:case5_pjm"]).path
    code, _, err = call(capfd, command, folder / name)
    assert (code, f"cutsweep resume {folder} " in err) == (2, True)
    assert not (folder / "sweeps").exists()


def test_a_misspelt_baseline_is_refused_before_the_launch(tmp_path, capfd):
    path = write_sweep(tmp_path, top='[report]\nbaseline = "hybird"', budget=[1, 2])
    code, _, err = call(capfd, "run", path)
    assert (code, "Did you mean 'hybrid'?" in err) == (2, True)
    assert not (tmp_path / "sweeps").exists()
    path.write_text(path.read_text().replace("hybird", "hybrid"))
    assert call(capfd, "run", path)[0] == 0


@pytest.mark.parametrize(
    ("command", "step"),
    [
        (["resume", "--local"], "os.fsync"),
        (["run", "sweep.toml", "--out"], "filelock.SoftFileLease.acquire"),
    ],
)
def test_a_read_only_folder_is_bad_input(tmp_path, capfd, monkeypatch, command, step):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    folder = prepare(tmp_path).path
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(step, refuse)  # Permissions would not stop root.
    code, _, err = call(capfd, *command, folder)
    assert (code, str(folder) in err, "Errno" in err) == (2, True, False)


@pytest.mark.parametrize("text", ["a/hybrid+", "a/hybird+ budget=1"])
def test_logs_suggests_the_runs_that_were_meant(tmp_path, capfd, text):
    folder = prepare(tmp_path, ["b.m", "a.m"], ["random", "hybrid", "hybrid+"], budget=[1, 2])
    code, _, err = call(capfd, "logs", folder.path, text)
    assert code == 2
    assert "a/hybrid+ budget=1" in err.splitlines()[1]
    assert ("2 runs match" in err) == (text == "a/hybrid+")
