import os
import socket
import subprocess
import sys

import psutil
import pytest

from harness.state import heartbeat
from tests.harness.launch.processes import has_ended, wait_until_gone
from tests.slurm.loopback import wait_until

LAST_THREAD_LINGERS = """
import ctypes, os, threading
threading.Thread(target=lambda: (os.read(0, 1), os._exit(0))).start()
ctypes.CDLL(None).pthread_exit(None)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows such a process as a zombie")
def test_a_local_batch_is_alive_until_the_last_thread_of_its_last_worker_ends(tmp_path):
    path, host = tmp_path / "heartbeat", socket.gethostname()
    with heartbeat.hold(path) as lock:
        command = [sys.executable, "-c", LAST_THREAD_LINGERS]
        child = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[lock])
        (tmp_path / "left").hardlink_to(path)  # As a killed launcher leaves its file behind.
    with child:
        worker = psutil.Process(child.pid)
        wait_until(lambda: worker.status() == psutil.STATUS_ZOMBIE, "the main thread's end")
        assert heartbeat.is_alive(tmp_path / "left", host)
        assert not has_ended(worker)
        child.stdin.close()
        wait_until_gone([worker])
        assert not heartbeat.is_alive(tmp_path / "left", host)


def test_a_local_batch_on_another_host_lives_while_it_beats(tmp_path):
    path = tmp_path / "heartbeat"
    path.touch()
    assert heartbeat.is_alive(path, "elsewhere")
    os.utime(path, (0, 0))
    assert not heartbeat.is_alive(path, "elsewhere")
