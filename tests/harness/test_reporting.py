"""`cutsweep.report` on sweep folders: their questions, their names, and several at once."""

import tomllib

import pandas as pd
import pytest

import cutsweep
from harness.folder.sweep_folder import SweepFolder
from harness.reporting import print_summary
from harness.sweep.matrix import expand
from harness.sweep.sweepfile import read_sweep
from tests.harness.support import prepare, store_record, write_case

NAMED = {
    "paper": {"parameters": {"big_m": "global"}},
    "pooled": {"strategy": "violation", "parameters": {"backend": "scip", "cut_storage": "pool"}},
}
SWEEP = {
    "instances": "*.m",
    "strategies": ["default", *NAMED],
    "configurations": NAMED,
    "reference": True,
    "parameters": {"time_limit": 100},
    "compare": [{"question": "Does it pay?", "pairs": ["pooled vs paper", "Reference vs PAPER"]}],
    "report": {"shift": 0},
}
SECONDS = {"default": 40.0, "hybrid": 20.0, "violation": 5.0, "random": 10.0}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for name, demand in zip("abc", (50, 60, 70), strict=True):
        write_case(tmp_path / f"{name}.m", demand)
    monkeypatch.chdir(tmp_path)


def finished(out, keys=SWEEP, **changes):
    """A folder in which each run takes its strategy's `SECONDS`, and 100 − seconds iterations."""
    sweep = read_sweep(keys | changes)
    folder = SweepFolder.prepare(sweep, expand(sweep), out)
    for run in folder.runs:
        seconds = 2.0 if run.reference else SECONDS[run.strategy]
        store_record(folder, run, time_s=seconds, iterations=int(100 - seconds))
    return folder


def answers(report):
    rows = report.comparisons.itertuples()
    return [(row.config, row.versus, row.n_instances, round(row.ratio, 4)) for row in rows]


def test_the_folders_questions_are_answered_unless_others_are_asked(capfd):
    finished("out")
    report = cutsweep.report("out")
    assert report.comparisons.question.tolist() == ["Does it pay?"] * 2
    assert answers(report) == [("pooled", "paper", 3, 0.25), ("reference", "paper", 3, 0.1)]
    other = cutsweep.report("out", compare="paper vs default", measure="iterations")
    assert answers(other) == [("paper", "default", 3, round(80 / 60, 4))]
    print_summary(SweepFolder.open("out"))
    assert "Does it pay?" in capfd.readouterr().out


def test_the_sweeps_penalty_counts_for_times_and_yields_to_another_measure():
    sweep = read_sweep(SWEEP | {"instances": "a.m", "report": {"shift": 0, "penalty": 10}})
    folder = SweepFolder.prepare(sweep, expand(sweep), "out")
    for run in folder.runs:
        status, seconds = ("time_limit", 100.0) if run.config == "default" else ("optimal", 20.0)
        store_record(folder, run, 1, status, time_s=seconds, iterations=7)

    def ratio(pair="paper vs default", **settings):
        return cutsweep.report("out", compare=pair, **settings).comparisons.ratio[0]

    assert (ratio(), ratio(penalty=2)) == pytest.approx((20 / 1000, 20 / 200))
    assert ratio("paper vs pooled", measure="iterations") == pytest.approx(1)


def test_a_sweep_file_gives_its_questions_to_a_folder_or_a_table(tmp_path):
    cutsweep.collect(finished("out").path).results.to_csv("runs.csv", index=False)
    (tmp_path / "later.toml").write_text(
        'instances = "gone/*.m"\nreport.shift = 0\n'
        '[[compare]]\npairs = "default vs pooled"\ninstances = ["a", "b"]\n'
    )
    for source in ("out", "runs.csv", pd.read_csv("runs.csv")):
        assert answers(cutsweep.report([source, "later.toml"])) == [("default", "pooled", 2, 8)]


def test_several_folders_take_the_first_ones_names_and_keep_all_their_questions():
    finished("small", instances="a.m")
    renamed = {"old": NAMED["paper"], "pooled": {"strategy": "random"}}
    keys = {"strategies": list(renamed), "configurations": renamed, "instances": "[bc].m"}
    finished("large", SWEEP | keys, compare=[{"pairs": "pooled vs old"}], reference=False)
    assert answers(cutsweep.report(["small", "large", "./small"])) == [
        ("pooled strategy=violation backend=scip cut_storage=pool", "paper", 1, 0.25),
        ("reference", "paper", 1, 0.1),
        ("pooled strategy=random backend=gurobi cut_storage=constraints", "paper", 2, 0.5),
    ]


def test_folders_that_made_the_same_runs_each_answer_their_own_question():
    for out in ("laptop", "cluster"):
        finished(out, instances="a.m", compare=[{"pairs": "pooled vs paper"}])
    assert answers(cutsweep.report(["laptop", "cluster"])) == [
        (f"pooled source={out}", f"paper source={out}", 1, 0.25) for out in ("laptop", "cluster")
    ]


def test_folders_that_give_one_name_to_two_instances_do_not_compare_them(tmp_path):
    plain = {"instances": "a.m", "strategies": ["default", "hybrid"]}
    finished("first", plain)
    write_case(tmp_path / "a.m", 99)
    finished("second", plain)
    assert cutsweep.report(["first", "second"]).per_instance.instance.nunique() == 2


@pytest.mark.slow
def test_the_reports_configurations_paste_into_a_sweep_and_make_the_same_runs(tmp_path):
    blocks = [
        {"strategies": ["default", "hybrid"], "parameters": {"budget": ["scenarios:0.05", 10]}},
        {"strategies": "random", "parameters": {"solver_options": [{}, {"MIPFocus": 1}]}},
        {"strategies": "violation", "parameters": {"big_m": "path", "tag": 'a "b" \\ é'}},
        {"strategies": '50% \\ & "best"'},
    ]
    shared = {"big_m": "global", "time_limit": 100, "gap": 1e-6, "seed": [0, 1]}
    named = {blocks[-1]["strategies"]: NAMED["pooled"]}
    tuning = {"instances": "a.m", "parameters": shared, "runs": blocks, "configurations": named}
    ids = {run.run_id for run in finished("tuning", tuning).runs}
    cutsweep.report("tuning", "report")

    written = (tmp_path / "report/configurations.toml").read_text(encoding="utf-8")
    names = list(tomllib.loads(written)["configurations"])
    assert len(names) == 7
    for inherited in ("", 'parameters.big_m = "global"'):
        top = f'instances = "a.m"\nstrategies = {names}\nparameters.seed = "0..1"\n{inherited}\n'
        (tmp_path / "test.toml").write_text(top + written, encoding="utf-8")
        assert {run.run_id for run in expand(read_sweep("test.toml"))} == ids


def test_a_sweep_file_cannot_put_a_name_on_runs_of_another_definition(tmp_path):
    top = '[[compare]]\npairs = ["Best vs default"]\n[configurations.Best]\nstrategy = "violation"'
    folder = prepare(tmp_path, strategies=("default", "Best"), top=top)
    for run in folder.runs:
        store_record(folder, run, time_s=1.0, objective=10.0)
    sweep = tmp_path / "sweep.toml"
    assert cutsweep.report([folder.path, sweep]).comparisons["config"].tolist() == ["Best"]
    sweep.write_text(sweep.read_text().replace("violation", "hybrid"))
    with pytest.raises(cutsweep.InputError, match="defines the configuration 'best' otherwise"):
        cutsweep.report([folder.path, sweep])
