"""Data files and functions from a Python session are part of a run."""

import json
import os

import pytest

import cutsweep
from harness.folder.sweep_folder import SweepFolder
from harness.sweep import preflight
from harness.sweep.configurations import definitions
from harness.sweep.matrix import expand
from harness.sweep.sweepfile import read_sweep
from harness.worker.single import SingleRun
from solver import InputError, Strategy
from tests.harness.support import execute, write_case

SIGNED = """
import numpy as np

def signed(pool, k, context):
    sign = float(context.files["sign"].read_text())
    return np.argsort(-sign * pool.violations, kind="stable")[:k]
"""
PRICED = """
from cutsweep import FirstStage, Scenario, TwoStageProblem

def priced(path, files):
    first = FirstStage(cost=[float(files["price"].read_text())], lower=[1], upper=[2])
    scenario = Scenario(probability=1, cost=[0], technology=[[0]], recourse=[[1]], row_lower=[0])
    return TwoStageProblem(first, [scenario])
"""


@pytest.fixture
def work(tmp_path):
    (tmp_path / "signed.py").write_text(SIGNED)
    (tmp_path / "priced.py").write_text(PRICED)
    (tmp_path / "sign.txt").write_text("1")
    write_case(tmp_path / "a.m")
    return tmp_path


def sweep_with(work, lines, strategies='["signed:signed"]', instance="pglib:case14_ieee"):
    text = f'instances = ["{instance}"]\nstrategies = {strategies}\n{lines}\n'
    (work / "sweep.toml").write_text(text)
    return read_sweep(work / "sweep.toml")


def prepared(sweep, work):
    return SweepFolder.prepare(sweep, expand(sweep), work / "out")


def ids(sweep):
    return [run.run_id for run in expand(sweep)]


FILES = 'parameters = { threads = 1, filter_files = { sign = "sign.txt" } }'


def test_a_changed_file_makes_new_runs_of_the_filter_and_of_nothing_else(work):
    def sweep(lines=FILES):
        return ids(sweep_with(work, lines, '["signed:signed", "hybrid"]'))

    first = sweep()
    times = (work / "sign.txt").stat()
    (work / "sign.txt").write_text("2")
    os.utime(work / "sign.txt", ns=(times.st_atime_ns, times.st_mtime_ns))
    second = sweep()
    assert first[0] != second[0] and first[1] == second[1]

    (work / "models").mkdir()
    (work / "sign.txt").rename(work / "models" / "a b@c.txt")
    assert sweep(FILES.replace("sign.txt", "models/a b@c.txt")) == second
    assert sweep(FILES.replace('"sign.txt"', r"'models\a b@c.txt'")) == second


def test_a_worker_reads_the_copy_and_refuses_a_changed_one(work):
    lines = FILES.replace("threads", "log_cuts = true, threads")
    folder = prepared(sweep_with(work, lines, instance="pglib:case5_pjm"), work)
    (work / "sign.txt").unlink()
    assert execute(folder).status == "optimal"
    collection = cutsweep.collect(folder.path)
    (record,) = collection.results.itertuples()
    assert json.loads(record.filter_files)["sign"].startswith("sign.txt@")
    assert len(collection.cuts()) == record.cuts_generated > 0

    (copy,) = folder.path.glob("data/*/sign.txt")
    copy.write_text("5")
    with pytest.raises(InputError, match=r"copy of sign\.txt .* is missing or changed"):
        folder.inputs.parameters(folder.runs[0])


def test_a_single_solve_has_the_id_that_a_sweep_gives_it(work, monkeypatch):
    monkeypatch.chdir(work)
    values = {"threads": 1, "filter_files": {"sign": "sign.txt"}}
    single = SingleRun("pglib:case5_pjm", "signed:signed", values)
    assert [single.run.run_id] == ids(sweep_with(work, FILES, instance="pglib:case5_pjm"))
    assert single.solve(lambda row: None).status == "optimal"


def test_a_list_of_files_is_an_axis_and_the_report_can_name_them_again(work):
    (work / "other.txt").write_text("-1")
    runs = expand(sweep_with(work, 'parameters.filter_files.sign = ["sign.txt", "other.txt"]'))
    assert [run.label.partition("@")[0] for run in runs] == [
        f"signed:signed filter_files.sign={name}" for name in ("sign.txt", "other.txt")
    ]
    assert definitions(runs)[runs[1].config]["parameters"]["filter_files"] == {"sign": "other.txt"}


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ('{ sign = "gone.txt" }', "filter_files.sign = 'gone.txt' is not a file"),
        ('{ sign = "." }', "is not a file"),
        ('"sign.txt"', "table of names and paths"),
        ("{ sign = 1 }", "path of one file"),
    ],
)
def test_a_file_that_cannot_be_hashed_is_refused(work, value, message):
    with pytest.raises(InputError, match=message):
        sweep_with(work, f"parameters.filter_files = {value}")


@pytest.mark.parametrize(
    ("value", "warns"),
    [
        ('"sign.txt"', True),
        ('{ in = ["sign.txt"] }', True),
        ('"x"', False),
        (f'"{"x" * 999}"', False),
    ],
    ids=["plain", "nested", "word", "long"],
)
def test_an_option_that_is_the_path_of_a_file_gets_a_warning(work, value, warns):
    sweep = sweep_with(work, f"parameters.filter_options.file = {value}")
    assert any("names the file sign.txt" in each for each in sweep.remarks(expand(sweep))) == warns


def test_a_problems_files_are_hashed_copied_and_passed_to_it(work):
    lines = 'problem = "priced:priced"\nproblem_files.price = "sign.txt"\nreference = true'
    seen = set()
    for price in (3, 4):
        (work / "sign.txt").write_text(str(price))
        sweep = sweep_with(work, lines, '["default"]', "a.m")
        preflight.check(sweep, expand(sweep))
        folder = prepared(sweep, work)
        (work / "sign.txt").unlink()
        execute(folder)
        assert cutsweep.collect(folder.path).results["objective"].tolist() == [price]
        seen.update(ids(sweep))
    assert len(seen) == 4


def cell(code):
    names = {"__name__": "__main__"}
    exec(code, names)
    return names


def test_functions_are_configurations_with_their_own_names(work):
    names = cell("def first(p, k, c): return [0]\ndef score(p, k, c): return [1]")
    first, lambdas = names["first"], [lambda p, k, c, at=at: [at] for at in (0, 1)]
    entries = [first, Strategy.of(first, True), names["score"], *lambdas, Strategy.parse("hybrid")]
    sweep = {
        "instances": [work / "a.m"],
        "runs": [{"strategies": entries}, {"strategies": ["few"]}, {"strategies": first}],
        "configurations": {"few": {"strategy": first, "parameters": {"budget": 1}}},
        "compare": [{"pairs": ["first vs hybrid"]}],
    }
    labels = [run.label for run in expand(read_sweep(sweep))]
    assert labels == ["first", "first+", "my-score", "lambda", "lambda-2", "hybrid", "few"]


def test_a_function_from_a_file_has_the_runs_of_its_name(work, monkeypatch):
    monkeypatch.chdir(work)
    function = Strategy.parse("signed:signed", [work]).filter
    by_object, by_name = (
        read_sweep({"instances": ["a.m"], "strategies": [each]})
        for each in (function, "signed:signed")
    )
    assert ids(by_object) == ids(by_name)


TUNED = """
import numpy as np
from dataclasses import dataclass
from enum import Enum
COUNT = 1
TWICE = 2 * COUNT
WEIGHTS = np.array([1.0, 2.0])
MODEL: object = None
CACHE = {}
TABLE = {"a": 1}
TABLE["b"] = 2
class Side(Enum):
    LOW = 0
@dataclass(slots=True)
class Scale:
    factor: int = 2
class Tuned:
    size = 3
    def __call__(self, pool, k, context): return [COUNT]
"""


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ("CACHE[1] = 2", None),
        ("COUNT = 5", "COUNT is 5 in this session, but the sweep runs tuned.py as it is written"),
        ("WEIGHTS[0] = 0", "tuned.WEIGHTS is array([0., 2.])"),
        ("MODEL = np.ones(2)", "tuned.MODEL is array"),
        ("Tuned.size = 4", "tuned.Tuned.size is 4"),
    ],
)
def test_a_constant_that_the_session_changed_gets_a_warning(work, monkeypatch, change, warning):
    monkeypatch.chdir(work)
    (work / "tuned.py").write_text(TUNED)
    kind = Strategy.parse("tuned:Tuned", [work]).filter
    exec(change, kind.__call__.__globals__)
    notices = read_sweep({"instances": ["a.m"], "strategies": [kind]}).notices
    assert [warning in each for each in notices] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("code", "warns"),
    [
        ("def f(p, k, c): return open('sign.txt')", True),
        ("from pathlib import Path\nAT = Path('sign.txt')\ndef f(p, k, c): return AT", True),
        ("import functools\n@functools.cache\ndef g(): open('sign.txt')\nf = lambda *_: g()", True),
        ("class f:\n def __call__(self, p, k, c, at='sign.txt'): ...", True),
        ("def f(p, k, c): return c.files['sign'], 'x' * 999 + '.txt', ''", False),
    ],
)
def test_a_function_that_holds_the_path_of_a_file_gets_a_warning(work, monkeypatch, code, warns):
    monkeypatch.chdir(work)
    notices = read_sweep({"instances": ["a.m"], "strategies": [cell(code)["f"]]}).notices
    assert ["names the file sign.txt" in each for each in notices] == [True] * warns


@pytest.mark.slow
def test_a_function_from_a_cell_is_swept_and_repeated_only_when_it_changes(tmp_path):
    names = cell("def signed(pool, k, context): return (SIGN * pool.violations).argsort()[:k]")
    sweep = {"instances": ["pglib:case30_ieee"], "strategies": [names["signed"]]}
    records = []
    for sign in (-1, -1, 1):
        names["SIGN"] = sign
        (record,) = cutsweep.run(sweep, tmp_path / "out", jobs=1).results.itertuples()
        here = cutsweep.solve("pglib:case30_ieee", names["signed"], threads=1)
        assert (record.config, record.iterations) == ("signed", here.iterations)
        records.append((record.run_id, record.started_at))
    assert records[0] == records[1] and records[2][0] != records[0][0]


@pytest.mark.parametrize(("value", "warns"), [("0..2", True), ("0.2", False)])
def test_an_option_that_looks_like_a_range_stays_text_with_a_warning(work, value, warns):
    sweep = sweep_with(work, f'parameters.filter_options.alpha = "{value}"')
    runs = expand(sweep)
    assert {"alpha": value} in [run.values.get("filter_options") for run in runs]
    assert any("reaches the filter as text" in each for each in sweep.remarks(runs)) == warns
