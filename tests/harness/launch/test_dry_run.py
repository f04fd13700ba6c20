from tests.harness.launch.study import GATED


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


def test_a_dry_run_shows_a_broken_filter_and_its_traceback(study):
    study.set("raise")
    study.write([GATED])
    output = study.type("dry-run", code=1)
    assert "crash: ZeroDivisionError" in output
    assert "Traceback" in output
