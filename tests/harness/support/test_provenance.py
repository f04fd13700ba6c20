import subprocess
import sys

from harness.support import provenance


def test_the_revision_follows_the_source_and_nothing_else(tmp_path):
    def revision(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(text)
        return provenance.code_revision(tmp_path)

    first = revision({"solver/filters/a.py": b"k = 1\n"})
    assert revision({"README.md": b"new", "analysis/plot.py": b"x", "solver/.#a.py": b"x"}) == first
    assert revision({"solver/filters/a.py": b"k = 1\r\n"}) == first
    assert revision({"solver/filters/a.py": b"k = 2\n"}) != first


def test_peak_memory_is_the_workers_own_and_not_its_launchers():
    ballast = b"x" * (200 << 20)
    script = "from harness.support.provenance import peak_memory_mb as f;"
    script += "x = b'x' * (30 << 20); print(f())"
    assert 30 < float(subprocess.check_output([sys.executable, "-c", script])) < len(ballast) >> 20


def test_a_job_is_named_as_squeue_names_it(monkeypatch):
    monkeypatch.delenv("SLURM_ARRAY_JOB_ID", raising=False)
    monkeypatch.setenv("SLURM_JOB_ID", "12")
    assert provenance.slurm_job() == "12"
    monkeypatch.setenv("SLURM_ARRAY_JOB_ID", "10")
    monkeypatch.setenv("SLURM_ARRAY_TASK_ID", "0")
    assert provenance.slurm_job() == "10_0"
