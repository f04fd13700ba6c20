import subprocess
import sys

import psutil
import pytest

from solver.errors import TooLargeForMemoryError
from solver.support import memory
from solver.support.memory import GB, cgroup_limits, memory_limit_gb, require_gb

V1, V2 = "cgroup cgroup rw,memory", "cgroup2 cgroup2 rw"


@pytest.mark.parametrize(
    ("membership", "file_system", "root", "files", "limits"),
    [
        ("0::/job/step", V2, "/", {"job/memory.max": 7, "job/step/memory.max": "max"}, [7]),
        ("0::/job/step", V2, "/", {"job/memory.max": 7, "job/step/memory.max": 9}, [9, 7]),
        ("0::/", V2, "/", {"memory.max": 5, "other/memory.max": 1}, [5]),
        ("3:cpu:/b\n4:memory:/a/b", V1, "/", {"a/memory.limit_in_bytes": 3}, [3]),
        ("4:cpu,memory:/docker/a", V1, "/docker/a", {"memory.limit_in_bytes": 4}, [4]),
        ("4:memory:/elsewhere", V1, "/docker/a", {"memory.limit_in_bytes": 4}, []),
    ],
)
def test_every_cgroup_above_a_process_limits_it(
    tmp_path, monkeypatch, membership, file_system, root, files, limits
):
    (tmp_path / "cgroup").write_text(f"{membership}\n")
    (tmp_path / "mountinfo").write_text(
        "1 0 8:1 / / rw - ext4 /dev/sda rw\n"
        f"2 1 0:9 {root} {tmp_path}/c\\040groups rw shared:4 - {file_system}\n"
    )
    for name, value in files.items():
        (path := tmp_path / "c groups" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{value}\n")
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    assert cgroup_limits() == limits


def test_without_cgroups_the_machine_is_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    assert cgroup_limits() == []
    assert 0 < memory_limit_gb() <= psutil.virtual_memory().total / GB


def test_a_cgroup_limits_work_here_but_not_work_meant_for_another_machine(monkeypatch):
    monkeypatch.setattr(memory, "cgroup_limits", lambda: [GB // 2])
    assert require_gb(GB / 8, 64, "big", "9 rows") == pytest.approx(1.2)
    with pytest.raises(TooLargeForMemoryError, match=r"1\.2 GB \(9 rows\), .* limit is 0\.5 GB"):
        require_gb(GB / 8, None, "big", "9 rows")


def test_ulimit_is_respected_and_numpy_is_not_loaded():
    program = (
        "import resource, sys\n"
        f"resource.setrlimit(resource.RLIMIT_AS, ({GB}, {GB}))\n"
        "from solver.support.memory import memory_limit_gb, require_gb\n"
        "print(memory_limit_gb(), 'numpy' in sys.modules)\n"
        f"require_gb({GB // 8}, None, 'big', '9 rows')"
    )
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert ended.stdout == "1.0 False\n"
    assert "big needs about 1.2 GB (9 rows), and `ulimit -v` leaves" in ended.stderr
