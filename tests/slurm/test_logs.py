import pytest

from slurm.failures import Failure, diagnose, write_cause
from slurm.logs import EXITED, STARTED, WORKING, count_starts, tail

START = f"{STARTED} 2026-01-02T03:00:00Z\n{WORKING}1\n"


@pytest.fixture
def write(tmp_path):
    def write(text, cause=None, name="0.log"):
        (tmp_path / name).write_text(text)
        if cause:
            write_cause(tmp_path / name, Failure(cause, "seen at first hand"))
        return tmp_path / name

    return write


@pytest.mark.parametrize("offset", range(-len(STARTED) - 1, 2, 3))
def test_each_start_is_counted_once_wherever_it_lies_in_a_long_log(write, offset):
    assert count_starts(write("x" * (2**16 + offset) + START + "x" * 2**17 + START)) == 2


def test_only_the_end_of_a_huge_binary_log_is_read(tmp_path):
    log = tmp_path / "0.log"
    log.write_bytes(b"\xff" * 10**6 + f"\n{EXITED} 3\n".encode())
    assert len(tail(log)) < 10**5
    assert diagnose("", log).cause.name == "crash"
