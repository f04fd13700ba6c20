import os
import signal

import psutil
import pytest

from solver.support.forks import SharedCounter, forked_processes


def test_each_number_goes_to_one_process_and_no_process_stays():
    def draw(process, many):
        return os.getpid(), [counter.take() for _ in range(many)]

    counter = SharedCounter(3)
    with forked_processes(3, draw) as processes:
        pids, drawn = zip(*processes.run(500), *processes.run(100), strict=True)
    assert sorted(number for each in drawn for number in each) == list(range(1800))
    assert [psutil.pid_exists(pid) for pid in pids[:3]] == [True, False, False]


@pytest.mark.parametrize(
    ("mishap", "error"),
    [
        (lambda: 1 / 0, ZeroDivisionError),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), MemoryError),
    ],
)
def test_a_forked_process_failure_is_raised(mishap, error):
    with (
        pytest.raises(error),
        forked_processes(2, lambda process, _: process and mishap()) as processes,
    ):
        processes.run()
