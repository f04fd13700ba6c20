"""`init --example` writes examples that work away from the checkout, and harms no file."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

import cutsweep
from harness.commands import examples
from harness.commands.examples import EXAMPLES
from harness.sweep.matrix import expand
from harness.sweep.sweepfile import read_sweep
from tests.harness.support import call, write_case
from tests.places import ROOT


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def tree(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def start(capfd, monkeypatch, name):
    """Write an example, follow the printed `cd`, and return the other printed commands."""
    code, out, _ = call(capfd, "init", "my study", "--example", name)
    change, *commands = map(shlex.split, re.findall(r"(?m)^  (.+)", out))
    assert (code, change) == (0, ["cd", "my study"])
    monkeypatch.chdir("my study")
    return commands


@pytest.mark.parametrize(
    ("arguments", "expected_code"),
    [(["--example"], 0), (["new", "--example"], 0), (["new", "--example", "../paper"], 2)],
)
def test_no_name_or_an_unknown_one_lists_them(arguments, expected_code, capfd, tmp_path):
    code, out, err = call(capfd, "init", *arguments)
    listed = re.findall(r"(?m)^  (\w+)  +\w.+\.$", out + err)
    assert (code, listed, tree(tmp_path)) == (expected_code, list(EXAMPLES), {})
    assert {"demo", "paper"} < set(listed)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_printed_commands_name_files_that_were_written(name, capfd, monkeypatch):
    commands = start(capfd, monkeypatch, name)
    words = [word for command in commands for word in command]
    named = [word for word in words if Path(word).suffix in (".toml", ".md", ".py", ".json")]
    assert named and all(Path(word).is_file() for word in named)
    for command in commands:
        if command[1] == "generate":  # The sweep file's comment must give the same instances.
            assert any(shlex.join(command) in Path(word).read_text("utf-8") for word in named)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_package_ships_every_file(name):
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    patterns = ["*.toml", *settings["package-data"]["cutsweep.examples"]]
    shipped = {path for pattern in patterns for path in (ROOT / "examples").glob(pattern)}
    folder = ROOT / "examples" / EXAMPLES[name].folder
    assert {folder / path for path in EXAMPLES[name].files()} <= shipped


@pytest.mark.slow
@pytest.mark.parametrize(("name", "runs"), [("filters", 8), ("problems", 4), ("solvers", 8)])
def test_the_small_sweeps_run_as_printed(name, runs, capfd, monkeypatch):
    command = start(capfd, monkeypatch, name)[0]
    assert call(capfd, *command[1:])[0] == 0
    (folder,) = Path("sweeps").iterdir()
    assert cutsweep.collect(folder).results.status.tolist() == ["optimal"] * runs


def test_the_networks_are_solved_as_printed(capfd, monkeypatch):
    for command in start(capfd, monkeypatch, "networks"):
        code, out, _ = call(capfd, *command[1:], "--set", "threads=1")
        assert (code, "optimal" in out.lower()) == (0, True)


@pytest.mark.parametrize("name", ["demo", "paper", "replication", "ablation"])
def test_the_large_sweeps_need_nothing_but_their_instances(name, capfd, monkeypatch):
    start(capfd, monkeypatch, name)
    sweep_files = list(Path().glob("*.toml"))
    assert sweep_files
    for path in sweep_files:
        for pattern in tomllib.loads(path.read_text("utf-8"))["instances"]:
            if "*" in pattern:
                assert not pattern.startswith(("/", ".."))
                write_case(Path(pattern.replace("*", "case")))
        assert expand(read_sweep(path))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["demo", "replication", "ablation"])
def test_a_dry_run_passes_on_the_first_generated_grid(name, capfd, monkeypatch):
    generate, run, *_ = start(capfd, monkeypatch, name)
    assert call(capfd, *generate[1:], "--count", 1)[0] == 0
    assert call(capfd, "dry-run", run[-1])[0] == 0


def test_results_and_downloads_in_a_checkout_are_not_copied(tmp_path, monkeypatch):
    before = {name: example.files() for name, example in EXAMPLES.items()}
    for example in EXAMPLES.values():
        for name, data in example.files().items():
            path = tmp_path / "examples" / example.folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
    for folder in [path for path in tmp_path.rglob("*") if path.is_dir()]:
        for stray in ("sweeps/a/sweep.toml", "instances/a.json", "__pycache__/a.pyc", "._a.py"):
            (folder / stray).parent.mkdir(parents=True, exist_ok=True)
            (folder / stray).touch()
    monkeypatch.setattr(examples, "_ROOT", tmp_path)
    assert {name: example.files() for name, example in EXAMPLES.items()} == before


def test_an_installation_without_its_examples_says_so(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(examples, "_ROOT", tmp_path)
    code, _, err = call(capfd, "init", "--example", "demo")
    assert (code, "Install cutsweep again" in err) == (1, True)


@pytest.mark.parametrize(
    ("in_the_way", "message"),
    [
        ("study.toml", "study.toml exists"),
        ("study.toml/notes", "study.toml exists"),
        ("study", "Cannot write study"),
    ],
)
def test_a_refused_command_changes_nothing(in_the_way, message, tmp_path, capfd):
    Path(in_the_way).parent.mkdir(exist_ok=True)
    Path(in_the_way).write_text("mine")
    before = tree(tmp_path)
    code, _, err = call(capfd, "init", "--example", "study")
    assert (code, message in err, tree(tmp_path)) == (2, True, before)


def test_a_link_to_nowhere_is_not_written_through(tmp_path, capfd):
    Path("demo.toml").symlink_to("elsewhere")
    assert call(capfd, "init", "--example", "demo")[0] == 2
    assert not Path("elsewhere").exists()


def test_repeating_the_command_restores_missing_files(tmp_path, capfd):
    assert "cd " not in call(capfd, "init", "--example", "study")[1]
    whole = tree(tmp_path)
    shutil.rmtree("problems")
    assert call(capfd, "init", "--example", "study")[0] == 0
    assert tree(tmp_path) == whole
