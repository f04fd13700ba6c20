"""The sweep files in examples/ span the studies that they claim to."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

from harness.sweep.matrix import expand
from harness.sweep.questions import design_warnings
from harness.sweep.sweepfile import read_sweep
from tests.harness.support import call, write_case
from tests.harness.test_problems import SMPS
from tests.places import ROOT

EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize(
    ("name", "runs_per_instance", "cpus", "time_limit"),
    [
        ("paper/main.toml", 6, 8, 10800),
        ("paper/budgets.toml", 1 + 21, 8, 10800),
        ("paper/revised-main.toml", 6, 4, 10800),
        ("paper/revised-budgets.toml", 3 + 4 * 18, 4, 3600),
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
    assert {run.value("grid_model") for run in runs} == {"authors"}
    assert {run.value("clustering") for run in runs if run.strategy == "hybrid"} == {"alternate"}


@pytest.mark.parametrize("name", ["main", "budgets", "revised-main", "revised-budgets"])
def test_the_papers_sweep_reads_the_clone_and_can_answer_its_questions(name, tmp_path):
    path = Path(shutil.copy(EXAMPLES / "paper" / f"{name}.toml", tmp_path))
    clone = re.search(r"git clone .*", path.read_text())[0]
    assert clone in (EXAMPLES / "paper/README.md").read_text(encoding="utf-8")
    folder = tmp_path / clone.split()[-1] / "check/instances"
    for demand in range(10):
        write_case(folder / ("grid" if "budgets" in name else "main") / f"case{demand}.m", demand)
    sweep = read_sweep(path)
    assert sweep.questions
    assert design_warnings(sweep, expand(sweep)) == []


def test_the_demo_has_short_names_and_enough_instances_for_its_questions(tmp_path):
    path = Path(shutil.copy(EXAMPLES / "demo.toml", tmp_path))
    out, count = re.search(r"generate --out (\S+) --count (\d+)", path.read_text()).groups()
    for demand in range(int(count)):
        write_case(tmp_path / out / f"case{demand}.m", demand)
    sweep = read_sweep(path)
    runs = expand(sweep)
    assert {run.config for run in runs} == {"plain", "filtered", "pooled", "screening"}
    assert (len(sweep.questions), design_warnings(sweep, runs)) == (3, [])


def test_the_ablation_asks_each_question_with_and_without_the_pool(tmp_path):
    path = Path(shutil.copy(EXAMPLES / "ablation.toml", tmp_path))
    out, count = re.search(r"generate --out (\S+) --count (\d+)", path.read_text()).groups()
    for demand in range(int(count)):
        write_case(tmp_path / out / f"case{demand}.m", demand)
    sweep = read_sweep(path)
    runs = expand(sweep)
    assert (len(sweep.questions), design_warnings(sweep, runs), sweep.remarks(runs)) == (6, [], [])
    values = {run.config: run.values for run in runs if not run.reference}
    for name in (name for name in values if not name.startswith("pool")):
        assert values[f"pool {name}"] == values[name] | {"cut_storage": "pool"}


@pytest.mark.slow
def test_the_command_on_the_ablations_page_gives_its_ratios(tmp_path, monkeypatch, capfd):
    page = (ROOT / "docs/ablation.md").read_text(encoding="utf-8")
    *arguments, _ = shlex.split(re.search(r"(?m)^cutsweep (report .* --out .*)", page)[1])
    monkeypatch.chdir(ROOT)
    assert call(capfd, *arguments, tmp_path)[0] == 0
    assert re.findall(r"\| (\S+ \(\S+ to \S+\), \w+)", page) == [
        f"{pair.ratio:.2f} ({pair.ratio_low:.2f} to {pair.ratio_high:.2f}), {pair.verdict}"
        for pair in pd.read_csv(tmp_path / "comparisons.csv").itertuples()
    ]


@pytest.mark.slow
def test_the_starter_answers_its_question_with_no_warning(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    for command in ("init", "dry-run sweep.toml", "run sweep.toml", "report sweeps/starter"):
        code, out, err = call(capfd, *command.split())
        assert code == 0, out + err
        assert not re.findall(r"(?im)^(?:warning|caution|hint|error):.*", out + err)
    *_, answer, page = out.split("\n\n")
    assert answer.startswith("Does filtering beat adding every cut?\n- hybrid ")
    assert "report.html" in page
    assert 'method = "auto"' in Path("sweep.toml").read_text(encoding="utf-8")


def test_the_study_reads_what_its_commands_write_and_has_the_stored_configurations(tmp_path):
    for name in ("study/leaks", "problems"):
        shutil.copytree(EXAMPLES / name, tmp_path / name)
    path = Path(shutil.copy(EXAMPLES / "study.toml", tmp_path))
    for demand, out in enumerate(re.findall(r"generate --out (\S+)", path.read_text())):
        write_case(tmp_path / out / f"case{demand}.m", demand)
    # The published SMPS files are not in this repository, so small ones take their names.
    smps = tmp_path / "study/instances/smps"
    smps.mkdir()
    for capacity, name in enumerate(["4node1", "dcap233_200", "farmer", "pltexpA2_6", "sslp"]):
        for ending, text in SMPS.items():
            (smps / f"{name}.{ending}").write_text(text.replace("cap 10", f"cap 1{capacity}"))
        (smps / f"{name}.smps").write_text("".join(f"{name}.{ending}\n" for ending in SMPS))
    continuous = tmp_path / "study/instances/continuous"
    continuous.mkdir()
    for ending, text in SMPS.items():
        (continuous / f"storm.{ending}").write_text(text)

    names = ["backend", "cut_storage", "budget", "time_limit"]
    planned = {
        (run.config, run.strategy, *map(run.value, names), run.value("cut_age") or 0)
        for run in expand(read_sweep(path))
    }
    stored = pd.read_csv(ROOT / "docs/study/results.csv").fillna({"cut_age": 0})
    columns = ["config", "strategy", *names, "cut_age"]
    assert planned == set(stored[columns].itertuples(index=False, name=None))


@pytest.mark.slow
def test_the_command_on_the_studys_page_gives_its_ratios_and_forest_plots(
    tmp_path, monkeypatch, capfd
):
    page = (ROOT / "docs/study.md").read_text(encoding="utf-8")
    *arguments, _ = shlex.split(re.search(r"(?m)^cutsweep (report .* --out .*)", page)[1])
    monkeypatch.chdir(ROOT)
    assert call(capfd, *arguments, tmp_path)[0] == 0

    printed = re.findall(r"\| (?:\w+: )?(.+) ÷ (.+?) \|.*\*\*(\S+)\*\* \((\S+) to (\S+)\)", page)
    reported = pd.read_csv(tmp_path / "comparisons.csv")
    assert [row[:2] for row in printed] == list(zip(reported.config, reported.versus, strict=True))
    ratios = reported[["ratio", "ratio_low", "ratio_high"]].to_numpy().ravel()
    assert [float(n) for row in printed for n in row[2:]] == pytest.approx(ratios, abs=0.005)
    plots = sorted(path.name for path in tmp_path.glob("figures/question_*.png"))
    assert plots == [f"question_{number}.png" for number in range(1, 7)]
