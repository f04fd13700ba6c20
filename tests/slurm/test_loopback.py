import psutil

from tests.slurm.fixtures import on_slurm
from tests.slurm.loopback import wait_until


@on_slurm(quick=["plain"])
def test_the_daemons_and_a_job_step_listen_on_loopback_only(cluster, tmp_path):
    step = f"srun sh -c 'echo $PPID > {tmp_path}/step; sleep 600'"
    cluster.call("sbatch", "--output=/dev/null", f"--wrap=echo $$ > {tmp_path}/job; {step}")
    wait_until(lambda: (tmp_path / "step").exists() and (tmp_path / "step").read_text(), "the step")
    roots = [daemon.pid for daemon in cluster.daemons.values()]
    roots += [int((tmp_path / name).read_text()) for name in ("job", "step")]
    addresses = {
        connection.laddr.ip
        for root in map(psutil.Process, roots)
        for process in (root, *root.children())
        for connection in process.net_connections("inet")
    }
    assert addresses == {"127.0.0.1"}
