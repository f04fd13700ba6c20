import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.folder import manifest
from harness.folder.merge import merge
from harness.folder.sweep_folder import SweepFolder
from harness.sweep.sweepfile import read_sweep
from solver.errors import InputError
from tests.harness.support import prepare, write_case, write_sweep


def edit_header(folder, **changes):
    path = folder.path / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_a_folder_stands_alone_after_a_move(tmp_path):
    top = "[slurm]\ncpus = 2\n[report]\nshift = 1"
    made = prepare(tmp_path / "x", ["a.m", "pglib:case5_pjm"], top=top, seed=[0, 1], budget=3)
    made.path.rename(tmp_path / "moved")
    shutil.rmtree(tmp_path / "x")
    folder = SweepFolder.open(tmp_path / "moved")
    assert folder.runs == made.runs == [folder.run(run.run_id) for run in made.runs]
    assert [folder.inputs.instance(run).n_nodes for run in folder.runs] == [3, 3, 5, 5]
    assert (folder.slurm.cpus, folder.report_settings) == (2, {"shift": 1})


def test_opening_and_scanning_load_no_heavy_library(tmp_path):
    script = (
        "import sys, harness.cli, harness.worker.attempt;"
        "from harness.folder.sweep_folder import SweepFolder;"
        "f = SweepFolder.open(sys.argv[1]); f.runs, f.slurm, f.store.scan();"
        "print(*{'numpy', 'pandas', 'pyarrow', 'gurobipy', 'matplotlib'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, prepare(tmp_path).path]
    assert subprocess.check_output(command, text=True).split() == []


def test_runs_that_leave_the_file_are_retired_and_can_return(tmp_path):
    first = prepare(tmp_path, ["a.m", "b.m"]).runs
    folder = prepare(tmp_path, ["a.m"])
    assert (folder.runs, folder.retired_runs) == (first[:1], first[1:])
    assert "no longer in the sweep file" in folder.notices[0]
    # A job that was queued before the edit must still find its run and its instance.
    assert folder.inputs.instance(folder.run(first[1].run_id)).name == "b"
    folder = prepare(tmp_path, ["a.m", "b.m"])
    assert (folder.runs, folder.retired_runs, folder.notices) == (first, [], [])


def test_a_recursive_glob_does_not_find_the_copies(tmp_path):
    prepare(tmp_path, ["**/*.m"])
    write_case(tmp_path / "a.m", 55)
    assert [run.instance for run in prepare(tmp_path, ["**/*.m"]).runs] == ["a", "b"]


def test_a_changed_copy_is_refused_until_the_folder_is_prepared_again(tmp_path):
    folder = prepare(tmp_path)
    write_case(next(folder.path.glob("instances/*/a.m")), 99)
    with pytest.raises(InputError, match="missing or changed"):
        folder.inputs.instance(folder.runs[0])
    assert prepare(tmp_path).inputs.instance(folder.runs[0]).name == "a"


def test_a_newer_format_is_refused_and_left_untouched(tmp_path):
    folder = prepare(tmp_path)
    edit_header(folder, format_version=99, name=None)
    before = (folder.path / "runs.jsonl").read_bytes()
    for attempt in (lambda: SweepFolder.open(folder.path), lambda: prepare(tmp_path, seed=1)):
        with pytest.raises(InputError, match=r"format version 99.*Upgrade"):
            attempt()
    assert (folder.path / "runs.jsonl").read_bytes() == before


def test_a_folder_gets_the_current_format_when_it_gets_new_runs(tmp_path):
    other = prepare(tmp_path / "other", seed=1)
    for change in (lambda: prepare(tmp_path), lambda: merge(tmp_path / "out", [other.path])):
        edit_header(folder := prepare(tmp_path), format_version=1)
        change()
        assert manifest.read_header(folder.path)["format_version"] == 4


def test_keys_that_a_later_release_adds_are_ignored(tmp_path):
    folder = prepare(tmp_path)
    edit_header(folder, novelty=1)
    lines = folder.path / "runs.jsonl"
    lines.write_text(lines.read_text().replace('"role"', '"novelty": 1, "role"'))
    assert SweepFolder.open(folder.path).runs == folder.runs


@pytest.mark.parametrize("name", ["manifest.json", "runs.jsonl"])
@pytest.mark.parametrize("cut", ["empty", "mid-line", "last line"])
def test_a_damaged_manifest_is_named_and_the_advice_repairs_it(tmp_path, name, cut):
    folder = prepare(tmp_path, seed=[0, 1])
    path = folder.path / name
    text = path.read_text()
    path.write_text(text[: {"empty": 0, "mid-line": 30, "last line": text.rfind("\n", 0, -1)}[cut]])
    with pytest.raises(InputError, match=f"{name} is damaged. Remove it"):
        _ = SweepFolder.open(folder.path).runs
    path.unlink()
    assert prepare(tmp_path, seed=[0, 1]).runs == folder.runs


def test_a_folder_with_other_files_is_neither_opened_nor_taken_over(tmp_path):
    notes = write_case(tmp_path / "out" / "thesis.m")
    with pytest.raises(InputError, match="holds other files"):
        prepare(tmp_path)
    with pytest.raises(InputError, match="not a sweep folder"):
        SweepFolder.open(tmp_path / "out")
    assert list(notes.parent.iterdir()) == [notes]


@pytest.mark.parametrize(
    ("name", "expected"), [("50% of $HOME's", "50% of $HOME's"), ("../x", "_x"), ("..", "sweep")]
)
def test_the_default_folder_stays_beside_the_sweep_file(tmp_path, name, expected):
    sweep = read_sweep(write_sweep(tmp_path, top=f'name = "{name}"'))
    assert sweep.folder == tmp_path / "sweeps" / expected


def test_the_lock_keeps_others_out(tmp_path):
    folder = prepare(tmp_path)

    def enter():
        with SweepFolder.open(folder.path).lock(timeout=0):
            return "entered"

    with ThreadPoolExecutor(1) as other:
        with folder.lock():
            assert "Another cutsweep command" in str(other.submit(enter).exception())
        assert other.submit(enter).result() == "entered"
