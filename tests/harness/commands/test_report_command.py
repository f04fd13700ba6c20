import subprocess
import sys

import pandas as pd
import pytest

from tests.harness.support import call, prepare, store_record, write_sweep

SECONDS = {"default": 8.0, "hybrid": 2.0}


@pytest.fixture
def settings(monkeypatch):
    """What the command hands to the analysis."""
    seen = {}
    monkeypatch.setattr("analysis.report", lambda results, out, **given: seen.update(given))
    return seen


@pytest.mark.slow
def test_a_half_finished_sweep_folder(tmp_path, capfd):
    folder = prepare(tmp_path, ["a.m", "b.m"], list(SECONDS), top="reference = true")
    for run in folder.runs:
        if run.instance == "a":
            objective = 11.0 if run.strategy == "hybrid" else 10.0
            store_record(folder, run, time_s=SECONDS[run.strategy], objective=objective)

    code, out, _ = call(capfd, "report", folder.path)

    assert code == 0
    assert "The reference contradicts 1 run" in out
    assert "No result for 2 runs" in out
    summary = pd.read_csv(folder.path / "report" / "summary.csv", index_col="config")
    assert summary["solved"].to_dict() == {"default": 1, "hybrid": 0}
    assert summary.loc["hybrid", "refuted"] == 1
    assert (folder.path / "report" / "figures" / "progress.pdf").exists()


def test_a_flag_overrides_only_its_own_setting_of_the_sweep(tmp_path, capfd, settings):
    folder = prepare(tmp_path, top='[report]\nshift = 3\nmin_time = 50\nbaseline = "hybrid"')
    assert call(capfd, "report", folder.path, "--min-time", 0)[0] == 0
    assert (settings["baseline"], settings["shift"], settings["min_time"]) == ("hybrid", 3, 0)


def test_a_file_is_reported_in_the_current_folder(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text("instance,strategy,status,time_s\na,x,timeout,5\n")
    assert call(capfd, "report", "mine.csv")[0] == 0
    assert (tmp_path / "mine-report" / "report.html").exists()


def test_bad_sources_get_a_message_and_exit_code_2(tmp_path, capfd):
    for source, message in {
        prepare(tmp_path).path: "No run has a result yet",
        write_sweep(tmp_path): "is a sweep file",
        tmp_path / "absent.csv": "No such file",
    }.items():
        code, _, error = call(capfd, "report", source)
        assert (code, message in error) == (2, True)


@pytest.mark.slow
def test_flags_say_how_to_read_a_table(tmp_path, capfd):
    (tmp_path / "t.csv").write_text(
        "instance,code,status,time,kind\n"
        "a1,x,rc=0,5,k\na1,y,rc=0,70,k\na1,z,rc=0,1,k\nb1,x,rc=0,1,k\n"
    )
    flags = ["--column", "strategy=code", "--status", "rc=0=optimal", "--time-limit", 60]
    flags += ["--configs", "x", "--configs", "y", "--instances", "a*", "--group", "kind"]
    assert call(capfd, "report", tmp_path / "t.csv", "--out", tmp_path, *flags)[0] == 0
    groups = pd.read_csv(tmp_path / "groups.csv")[["group", "config", "solved", "sgm_time_s"]]
    assert groups.round(6).values.tolist() == [["k", "x", 1, 5], ["k", "y", 0, 60]]
    code, _, error = call(capfd, "report", tmp_path / "t.csv", "--column", "code")
    assert (code, "needs two parts" in error) == (2, True)


def test_flags_give_questions_a_measure_and_a_penalty(tmp_path, capfd, settings):
    flags = ["--compare", "a vs b", "--compare", "c vs b", "--measure", "nodes", "--penalty", 2]
    assert call(capfd, "report", tmp_path / "t.csv", *flags)[0] == 0
    given = settings["questions"], settings["measure"], settings["penalty"]
    assert given == (["a vs b", "c vs b"], "nodes", 2)


@pytest.mark.slow
def test_a_closed_pipe_loses_no_report(tmp_path):
    (tmp_path / "t.csv").write_text("instance,strategy,status,time_s\na,x,error,\n")
    command = [sys.executable, "-u", "-m", "harness", "report", "t.csv"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert (tmp_path / "t-report" / "report.html").exists()
