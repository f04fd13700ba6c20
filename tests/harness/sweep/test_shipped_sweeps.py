"""The sweep files in examples/ span the studies that they claim to."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from harness.sweep.matrix import expand
from harness.sweep.sweepfile import read_sweep
from tests.harness.support import write_case
from tests.places import ROOT

EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize(
    ("name", "runs_per_instance", "cpus", "time_limit"),
    [
        ("paper/main.toml", 6, 8, 10800),
        ("paper/budgets.toml", 1 + 21, 8, 10800),
        ("replication/main.toml", 6 + 1, 1, 120),
        ("replication/budgets.toml", 1 + 9 + 1, 1, 120),
    ],
)
def test_it_reads_what_its_generate_command_writes(
    name, runs_per_instance, cpus, time_limit, tmp_path
):
    path = Path(shutil.copy(EXAMPLES / name, tmp_path))
    out = re.search(r"cutsweep generate --out (\S+)", path.read_text())[1]
    write_case(tmp_path / out / "case.m")
    sweep = read_sweep(path)
    runs = expand(sweep)
    assert (len(runs), sweep.slurm.cpus) == (runs_per_instance, cpus)
    assert {run.value("time_limit") for run in runs} == {time_limit}
    assert {run.value("big_m") for run in runs if not run.reference} == {"global"}


def test_the_study_reads_what_its_commands_write_and_has_the_stored_configurations(tmp_path):
    for name in ("study/leaks", "problems"):
        shutil.copytree(EXAMPLES / name, tmp_path / name)
    path = Path(shutil.copy(EXAMPLES / "study.toml", tmp_path))
    for demand, out in enumerate(re.findall(r"generate --out (\S+)", path.read_text())):
        write_case(tmp_path / out / f"case{demand}.m", demand)
    # The published SMPS files are not in this repository.
    path.write_text(re.sub(r"\[.*smps/.*\]", '["study/instances/small/*.m"]', path.read_text()))
    stored = pd.read_csv(ROOT / "docs/study/results.csv")
    names = ["backend", "cut_storage", "budget"]
    planned = {(run.strategy, *map(run.value, names)) for run in expand(read_sweep(path))}
    assert planned == set(stored[["strategy", *names]].itertuples(index=False, name=None))
