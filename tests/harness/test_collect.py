import errno
import shutil
from datetime import UTC, datetime

import pandas as pd
import pyarrow as pa
import pytest

from harness import collect as collector
from harness.collect import collect
from harness.folder import schema
from harness.folder.sweep_folder import SweepFolder
from tests.harness.support import call, prepare, store_record, write_case


def test_a_sweep_with_no_records_gives_an_empty_typed_table(tmp_path):
    folder = prepare(tmp_path, seed=[0, 1])
    collection = collect(folder.path)
    assert list(collection.results.columns) == [*schema.RECORD.names, "outdated"]
    assert collection.results.empty
    assert collection.traces().empty
    assert collection.missing == folder.runs
    assert collection.expected.seed.tolist() == [0, 1]


def test_each_run_gets_its_chosen_attempt_and_that_attempts_trace(tmp_path, monkeypatch):
    monkeypatch.setattr(collector, "_FILES_PER_BATCH", 3)
    folder = prepare(tmp_path, seed=list(range(7)))
    for seed, run in enumerate(folder.runs):
        store_record(folder, run, 1, "error")
        store_record(folder, run, 2, time_s=100.0 + seed, threads=8)
        store_record(folder, run, 3, time_s=1.0)
    collection = collect(folder.path)
    results = collection.results
    assert (results.time_s - results.seed).tolist() == [100] * 7
    assert results.threads.tolist() == [8] * 7
    shared = ["run_id", "attempt", "time_s"]
    pd.testing.assert_frame_equal(collection.traces()[shared], results[shared])
    pd.testing.assert_frame_equal(pd.read_parquet(folder.path / "results.parquet"), results)


def test_the_command_names_damaged_and_missing_records(tmp_path, capfd):
    folder = prepare(tmp_path, seed=[0, 1, 2])
    sound, cut, absent = folder.runs
    store_record(folder, sound)
    path = store_record(folder, cut).path
    path.write_bytes(path.read_bytes()[:500])
    code, out, _ = call(capfd, "collect", folder.path)
    assert code == 0
    assert "1 of 3 runs have a record: 1 optimal." in out
    assert f"{path}: it is truncated" in out
    assert f"{absent.run_id}  a  hybrid  seed 2" in out
    assert pd.read_parquet(folder.path / "results.parquet").run_id.tolist() == [sound.run_id]


def test_a_lost_or_damaged_trace_costs_only_that_trace(tmp_path):
    folder = prepare(tmp_path, seed=[0, 1, 2])
    lost, cut, _ = (folder.store.trace_path(store_record(folder, run)) for run in folder.runs)
    lost.unlink()
    cut.write_bytes(b"PAR1")
    collection = collect(folder.path)
    assert len(collection.results) == 3
    assert collection.traces().run_id.tolist() == [folder.runs[2].run_id]


def test_old_records_take_the_labels_of_the_edited_sweep(tmp_path):
    folder = prepare(tmp_path, budget=5)
    store_record(folder, folder.runs[0])
    folder = prepare(tmp_path, budget=[5, 10])
    store_record(folder, folder.runs[1])
    assert collect(folder.path).results.config.tolist() == ["hybrid budget=5", "hybrid budget=10"]


def test_records_of_an_instance_before_its_edit_are_kept_apart(tmp_path):
    folder = prepare(tmp_path)
    store_record(folder, folder.runs[0], objective=10.0)
    write_case(tmp_path / "a.m", 55)
    folder = prepare(tmp_path)
    store_record(folder, folder.runs[0], objective=11.0)
    assert collect(folder.path).results.objective.tolist() == [11]
    assert pd.read_parquet(folder.path / "retired.parquet").objective.tolist() == [10]


def test_records_of_other_releases_may_lack_columns_or_have_more(tmp_path, monkeypatch):
    folder = prepare(tmp_path, seed=[0, 1])
    older = pa.schema(field for field in schema.RECORD if field.name not in ("big_m", "nodes"))
    newer = schema.RECORD.insert(0, pa.field("novelty", pa.string()))
    for run, columns in zip(folder.runs, (older, newer), strict=True):
        with monkeypatch.context() as patch:
            patch.setattr(schema, "RECORD", columns)
            store_record(folder, run, nodes=7, novelty="x")
    results = collect(folder.path).results
    assert results.big_m.tolist() == ["path", "path"]
    assert results.nodes.fillna(-1).tolist() == [-1, 7]


def test_a_read_only_folder_can_be_read_but_the_command_says_so(tmp_path, monkeypatch, capfd):
    def refuse(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    folder = prepare(tmp_path)
    store_record(folder, folder.runs[0])
    monkeypatch.setattr(collector, "replace_file", refuse)
    assert len(collect(folder.path).results) == 1
    code, _, err = call(capfd, "collect", folder.path)
    assert (code, "Read-only file system" in err) == (2, True)


@pytest.fixture
def machines(tmp_path):
    """Both ran `a` as attempt 1; `there` started first, took longer, and also ran `b`."""
    here, there = prepare(tmp_path / "here"), prepare(tmp_path / "there", ["a.m", "b.m"])
    store_record(here, here.runs[0], time_s=1.0, started_at=datetime(2030, 1, 2, tzinfo=UTC))
    store_record(there, there.runs[0], time_s=9.0, started_at=datetime(2030, 1, 1, tzinfo=UTC))
    store_record(there, there.runs[1], time_s=5.0)
    return here, there


def test_merging_keeps_equally_numbered_attempts_and_outlives_its_source(machines, capfd):
    here, there = machines
    assert call(capfd, "collect", here.path, there.path)[0] == 0
    shutil.rmtree(there.path)
    collection = collect(here.path)
    assert collection.results.time_s.tolist() == collection.traces().time_s.tolist() == [9, 5]
    assert sorted(s.time_s for s in here.store.scan()[here.runs[0].run_id]) == [1, 9]


def test_merging_again_or_back_copies_nothing_twice_and_agrees(machines, capfd):
    here, there = machines
    copied = [
        call(capfd, "collect", target.path, source.path)[1].splitlines()[0][-1]
        for target, source in ((here, there), (here, there), (there, here), (here, here))
    ]
    assert copied == ["2", "0", "1", "0"]
    pd.testing.assert_frame_equal(collect(here.path).results, collect(there.path).results)


def test_merged_runs_are_not_launched_here_and_survive_an_edit(machines, capfd):
    here, there = machines
    call(capfd, "collect", here.path, there.path)
    assert SweepFolder.open(here.path).runs == here.runs
    prepare(here.path.parent, seed=[0, 1])
    assert collect(here.path).results.instance.tolist() == ["a", "b"]


def test_merged_sweeps_with_other_parameters_get_other_labels(tmp_path, capfd):
    here, there = prepare(tmp_path / "here", budget=5), prepare(tmp_path / "there", budget=10)
    call(capfd, "collect", here.path, there.path)
    assert collect(here.path).expected.config.tolist() == ["hybrid budget=5", "hybrid budget=10"]


def test_merged_sweeps_show_a_setting_that_differs_between_strategies(tmp_path, capfd):
    here = prepare(tmp_path / "here")
    there = prepare(tmp_path / "there", strategies=["violation"], backend="scip")
    call(capfd, "collect", here.path, there.path)
    configs = ["hybrid backend=gurobi", "violation backend=scip"]
    assert collect(here.path).expected.config.tolist() == configs


def test_a_result_of_another_code_revision_is_never_hidden_silently(tmp_path, capfd):
    here, there = prepare(tmp_path / "here"), prepare(tmp_path / "there")
    store_record(here, here.runs[0], code_revision="aaa", time_s=9.0)
    store_record(here, here.runs[0], 2, code_revision="aaa", time_s=8.0)
    assert "left out" not in call(capfd, "collect", here.path)[1]
    store_record(there, there.runs[0], code_revision="bbb", time_s=2.0)
    for command in (["collect", here.path, there.path], ["collect", here.path]):
        assert "left out 1 result of the code bbb" in call(capfd, *command)[1]
    assert collect(here.path).results.time_s.tolist() == [9]
    assert pd.read_parquet(here.path / "shadowed.parquet").time_s.tolist() == [2]


def test_tagged_code_revisions_are_two_configurations(tmp_path, capfd):
    here, there = (prepare(tmp_path / tag, tag=tag) for tag in ("old", "new"))
    for folder in (here, there):
        store_record(folder, folder.runs[0], code_revision=folder.runs[0].value("tag"))
    assert "left out" not in call(capfd, "collect", here.path, there.path)[1]
    assert collect(here.path).results.config.tolist() == ["hybrid tag=old", "hybrid tag=new"]


def test_folders_that_give_one_name_to_two_instances_are_not_merged(tmp_path, capfd):
    write_case(tmp_path / "there" / "a.m", 99)
    here, there = prepare(tmp_path / "here"), prepare(tmp_path / "there")
    code, _, err = call(capfd, "collect", here.path, there.path)
    assert (code, "different instances named 'a'" in err) == (2, True)
