import pytest

from harness.launch.dry_run import preview
from harness.sweep.matrix import expand
from harness.sweep.sweepfile import read_sweep
from tests.harness.launch.study import GATED
from tests.harness.support import prepare, store_record, write_sweep


def test_a_dry_run_needs_no_slurm_and_keeps_nothing(study):
    study.hide_slurm()
    study.write(
        ["default", "hybrid"],
        seeds=3,
        top='instances = ["pglib:case14_ieee", "pglib:case5_pjm"]',
        parameters="time_limit = 3600\nthreads = 8",
        cpus=8,
        max_array_size=10,
        max_parallel=4,
    )
    output = study.type("dry-run")
    assert "12 runs, of 2 configurations on 2 instances" in output
    assert "96.0 core-hours" in output
    for line in ("--array=0-9%4", "--array=0-1%4", "--time=76", "--dependency=afterany"):
        assert f"#SBATCH {line}" in output
    assert output.count("] case5_pjm, ") == output.count(": optimal in") == 2
    assert "2 records collected" in output
    assert not study.out.exists()


def test_after_an_edit_it_says_what_is_new_done_and_retired(tmp_path):
    folder = prepare(tmp_path, strategies=["default", "random"], seed=[0, 1])
    store_record(folder, folder.runs[0])
    before = {path: path.read_bytes() for path in folder.path.rglob("*") if path.is_file()}
    sweep = read_sweep(write_sweep(tmp_path, strategies=["default", "score"], seed=[0, 1, 2]))
    output = "\n".join(preview(sweep, expand(sweep), folder.path))
    assert "4 new, 1 done, 2 retired, 1 unsubmitted" in output
    for line in ("1  new: default", "3  new: score", "2  retired: random", "--array=0-4\n"):
        assert line in output
    assert before == {path: path.read_bytes() for path in folder.path.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_a_dry_run_shows_a_broken_filter_and_its_traceback(study):
    study.set("raise")
    study.write([GATED])
    output = study.type("dry-run", code=1)
    assert "crash: ZeroDivisionError" in output
    assert "Traceback" in output


@pytest.mark.slow
def test_a_filter_is_called_even_if_no_pool_exceeds_the_budget(study):
    study.set("raise")
    study.write([GATED], parameters="budget = 1000")
    assert "budget=1: crash: ZeroDivisionError" in study.type("dry-run", code=1)
    study.set("raise", False)
    assert "The dry run passed" in study.type("dry-run")


@pytest.mark.slow
def test_a_dry_run_that_cannot_call_a_filter_does_not_pass(study):
    study.set("raise")
    study.write([GATED], parameters='scenarios = "none"')
    output = study.type("dry-run")
    assert f"the filter {GATED} was never called" in output
    assert "passed" not in output


@pytest.mark.slow
def test_a_parameter_that_no_run_reads_gets_a_caution(study):
    study.write(["default"], parameters="budget = [1, 2]")
    for command in ("dry-run", "run"):
        output = study.type(command)
        assert output.count("budget is ignored, because the strategy default does not read") == 1


@pytest.mark.slow
def test_a_dry_run_of_named_configurations_and_a_question(study):
    study.file.write_text(f"""
        instances = ["pglib:case5_pjm", "pglib:case14_ieee"]
        strategies = ["default", "mine"]
        configurations.mine = {{ strategy = "{GATED}", parameters.budget = 1000 }}
        compare = [{{ pairs = ["mine vs default"], instances = "case14*" }}]
    """)
    output = study.type("dry-run")
    assert "case5_pjm, mine" in output
    assert "The dry run passed: 3 records" in output
    assert "6 instances" in output.partition("Worst case")[0]
