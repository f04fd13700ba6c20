"""Nothing is lost or doubled on file systems whose locks and links cannot be trusted."""

import errno
import fcntl
import socket
import subprocess

import pytest

from harness.folder.sweep_folder import SweepFolder
from harness.state import heartbeat
from harness.state.ledger import Ledger
from tests.harness.launch.study import GATED
from tests.slurm.fixtures import on_slurm
from tests.slurm.loopback import wait_until


@on_slurm(kinds=["plain"])
@pytest.mark.parametrize(
    "mount", ["lustre without flock", "nfs without lockd", "nfs that retransmits", "no links"]
)
def test_a_sweep_is_submitted_and_run(cluster, study, mount):
    study.mount(mount)
    study.write()
    study.start_and_finish("submit")
    cluster.wait_until_idle()
    study.write(seeds=2)
    study.start_and_finish("run")
    assert list(study.finished(2).attempt) == [1, 1]


@on_slurm(kinds=["plain"])
def test_two_login_nodes_that_both_look_before_either_launches(cluster, study):
    study.submit_held(seeds=3, max_array_size=2)
    study.type("cancel")
    study.mount("locks local to a node")
    both_have_looked = '[ "$(ls "$GATE" | grep -c looked)" -ge 2 ]'
    barrier = f'touch "$GATE/looked.$PPID"; until {both_have_looked}; do sleep 0.1; done'
    study.wrap("squeue", f'$REAL "$@"; {barrier}')
    launchers = [study.start("resume") for _ in range(2)]
    for launcher in launchers:
        assert "Error" not in launcher.communicate()[0]
    assert len(cluster.queue()) == 3
    study.set("closed", False)
    cluster.wait_until_idle()
    assert list(study.finished(3).attempt) == [2, 2, 2]


def stall_a_launcher(study):
    """It is on another node, and its sbatch hangs until the switch "stalled" is off."""
    study.mount("locks local to a node")
    study.set("closed")
    study.set("stalled")
    stall = 'touch "$GATE/asked"; while [ -e "$GATE/stalled" ]; do sleep 0.1; done'
    study.wrap("sbatch", f'[ "$1" = --test-only ] || {{ {stall}; }}; exec $REAL "$@"')
    launcher = study.start("submit")
    wait_until((study.gate / "asked").exists, "sbatch")
    return launcher


@on_slurm(kinds=["plain"])
def test_max_parallel_holds_across_two_launchers(cluster, study):
    study.write([GATED], seeds=2, max_array_size=1, max_parallel=1)
    first, second = stall_a_launcher(study), study.start("resume")
    assert "Waiting for it" in second.stdout.readline()
    study.set("stalled", False)
    assert (first.wait(), second.wait()) == (0, 0)
    study.workers(1)
    assert sorted(cluster.queue().values()) == ["PENDING", "RUNNING"]
    study.set("closed", False)
    cluster.wait_until_idle()
    study.finished(2)


@on_slurm(kinds=["plain"])
@pytest.mark.parametrize("meanwhile", ["resume", "cancel"])
def test_a_launcher_on_another_node_that_is_waiting_for_sbatch(cluster, study, meanwhile):
    study.write([GATED])
    launcher = stall_a_launcher(study)
    assert study.counts() == {"queued": 1}
    assert "Submitted" not in study.type(meanwhile)
    study.set("stalled", False)
    assert launcher.wait() == 0
    if meanwhile == "cancel":
        cluster.wait_until_idle()
        assert study.counts() == {"unsubmitted": 1}

    study.set("closed", False)
    study.type("resume", "--wait")
    study.finished(1)
    assert study.attempts() == len(list(study.gate.glob("*.pid"))) == 1


@on_slurm(kinds=["plain"])
def test_a_job_that_turns_up_just_as_it_is_given_up_keeps_its_run(cluster, study, monkeypatch):
    study.set("closed")
    study.write([GATED])
    shim = study.wrap("sbatch", study.LOSE_THE_REQUEST)
    study.start("submit").wait()
    shim.unlink()
    abort = Ledger.abort

    def too_late(ledger, batch):
        subprocess.run(["sbatch", study.gate / "late.sh"], check=True)
        study.workers(1)
        return abort(ledger, batch)

    monkeypatch.setattr(Ledger, "abort", too_late)
    assert "1 running" in study.type("resume")
    study.set("closed", False)
    cluster.wait_until_idle()
    study.finished(1)
    assert study.attempts() == 1


@pytest.mark.slow
def test_a_local_launcher_that_is_overtaken_looks_again(study, monkeypatch):
    study.write()
    add = Ledger.add

    def second(ledger, batch):
        study.start_and_finish("resume", "--local")
        add(ledger, batch)

    monkeypatch.setattr(Ledger, "add", second)
    study.type("run")
    assert study.attempts() == len(SweepFolder.open(study.out).store.scan()) == 1


def test_without_locks_a_local_batch_lives_as_long_as_its_process(tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    path, host = tmp_path / "heartbeat", socket.gethostname()
    with heartbeat.hold(path):
        assert heartbeat.is_alive(path, host)
    with subprocess.Popen(["true"]) as killed:
        path.write_text(str(killed.pid))
    assert not heartbeat.is_alive(path, host)
    assert heartbeat.is_alive(path, "elsewhere")
