from itertools import count
from types import SimpleNamespace

import psutil
import pytest

from slurm import client
from slurm.client import OutageError, SchedulerError, UnreachableError
from tests.harness.launch.processes import has_ended
from tests.slurm.loopback import wait_until

NO_SOURCE = "fatal: Could not establish a configuration source"


def test_commands_see_how_to_reach_the_cluster_but_no_surrounding_allocation(monkeypatch):
    kept = {"SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_JWT", "SLURM_SACK_SOCKET", "SBATCH_ACCOUNT"}
    for name in (*kept, "SLURM_MEM_PER_CPU", "SLURM_CLUSTERS", "SBATCH_QOS", "SQUEUE_STATES"):
        monkeypatch.setenv(name, "marked")
    seen = client.ask("env", keep=["SBATCH_ACCOUNT"]).output.splitlines()
    assert {line.removesuffix("=marked") for line in seen if line.endswith("=marked")} == kept


@pytest.mark.parametrize(
    ("words", "kind"),
    [
        ("Socket timed out on send/recv operation", OutageError),
        ("Unable to contact slurm controller (connect failure)", OutageError),
        ("Problem talking to the database: Connection refused", OutageError),
        (f"failed to fetch remote configs\n{NO_SOURCE}", OutageError),
        (f"res_nsearch error: Host name lookup failure\n{NO_SOURCE}", OutageError),
        (f"res_nsearch error: Unknown host\n{NO_SOURCE}", UnreachableError),
        ("Slurm accounting storage is disabled", SchedulerError),
    ],
)
def test_an_outage_is_told_from_an_absence(words, kind):
    with pytest.raises(kind) as caught:
        client.call("sh", "-c", 'echo "$0" >&2; exit 1', words)
    assert caught.type is kind


def test_a_stall_is_announced_and_ended(monkeypatch, capfd):
    monkeypatch.setattr(client, "_NOTICE_AFTER_S", -1)
    monkeypatch.setattr(client, "time", SimpleNamespace(monotonic=count().__next__))
    with pytest.raises(OutageError, match="sleep gave no answer in 2 s"):
        client.call("sleep", "600", timeout_s=2)
    assert capfd.readouterr().err.count("still waiting for sleep") == 1


def test_a_wrapper_that_is_ended_leaves_no_command_behind():
    reply = client.ask("sh", "-c", "sleep 600 & echo $! retrying; wait", until="retrying")
    assert not reply.ok
    child = int(reply.text.split()[0])
    wait_until(
        lambda: all(has_ended(each) for each in psutil.process_iter() if each.pid == child),
        "the end of the child",
    )
