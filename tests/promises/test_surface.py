"""What was written against a release keeps working. A release may only add."""

import csv
import json

import pytest

from harness.sweep.matrix import expand
from harness.sweep.sweepfile import read_sweep
from tests.places import DATA
from tests.promises import surface

PROMISES = DATA / "promises"
RELEASES = [json.loads(path.read_text()) for path in sorted(PROMISES.glob("release*.json"))]
each_release = pytest.mark.parametrize("release", RELEASES)


def accepts_the_same_calls(old, new):
    positional = [p for p in old if p[1].startswith("POSITIONAL")]
    added = [p for p in new if p not in old]
    return (
        new[: len(positional)] == positional
        and all(p in new for p in old)
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        (lambda a, b=1, d=0, *, c=2: 0, True),
        (lambda a, b=2, *, c=2: 0, False),
        (lambda a, d=0, b=1, *, c=2: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
        (lambda a, b=1: 0, False),
    ],
)
def test_the_comparison_of_signatures_can_fail(new, accepted):
    old = surface._signature(lambda a, b=1, *, c=2: 0)
    assert accepts_the_same_calls(old, surface._signature(new)) == accepted


@each_release
def test_python_names_and_signatures(release):
    now = surface.python()
    assert [name for name in release["python"] if name not in now] == []
    changed = {
        name: now[name]
        for name, old in release["python"].items()
        if old is not None and not accepts_the_same_calls(old, now[name] or [])
    }
    assert changed == {}


@each_release
def test_parameters_keep_their_defaults_and_choices(release):
    now = surface.parameters()
    for name, old in release["parameters"].items():
        assert now[name]["default"] == old["default"], name
        assert set(old["choices"]) <= set(now[name]["choices"]), name


@each_release
def test_commands_keep_their_arguments_and_flags(release):
    now = surface.commands()
    for name, old in release["commands"].items():
        arguments, known = now[name]["arguments"], len(old["arguments"])
        assert arguments[:known] == old["arguments"], name
        assert not any(required for _, required in arguments[known:]), name
        assert old["flags"].items() <= now[name]["flags"].items(), name


@pytest.fixture(scope="module")
def outputs():
    return surface.outputs()


@each_release
def test_json_keys_and_columns(release, outputs):
    for kind in ("json", "csv"):
        for name, old in release[kind].items():
            assert set(old) - set(outputs[kind][name]) == set(), name
    for name, old in release["parquet"].items():
        assert old.items() <= outputs["parquet"][name].items(), name


@pytest.mark.parametrize("name", ["ids", "ids3"])
def test_run_ids_and_labels(name):
    runs = expand(read_sweep(PROMISES / f"{name}.toml"))
    with (PROMISES / f"{name}.csv").open() as file:
        assert [[run.run_id, run.instance, run.config] for run in runs] == list(csv.reader(file))
