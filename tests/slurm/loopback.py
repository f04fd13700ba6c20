"""A real one-node SLURM on 127.0.0.1, with its own folder, ports, key and daemons.

By hand, until Ctrl-C:  python -m tests.slurm.loopback --cpus 2 --mem-mb 20000 --accounting
"""

import argparse
import getpass
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

SEARCH_PATH = os.environ.get("PATH", "") + ":/usr/sbin:/sbin"
PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "srun", "squeue", "scontrol", "setpriv")
ACCOUNTING_PROGRAMS = ("slurmdbd", "sacctmgr", "mariadbd", "mariadb-install-db")
TIMEOUT_S = 180
"""Only a broken test waits this long, so it is generous enough for a heavily loaded machine."""
SITE_RULES = """
function slurm_job_submit(job, partitions, uid)
  if job.partition == "strict" and (job.wckey ~= nil or job.min_mem_per_node ~= nil) then
    slurm.log_user("do not set " .. (job.wckey and "a wckey" or "--mem") .. " here")
    return slurm.ERROR
  end
  return slurm.SUCCESS
end
function slurm_job_modify(job, record, partitions, uid) return slurm.SUCCESS end
"""
"""The partition `strict` stands for the sites that refuse these two options."""


def why_unavailable(accounting):
    needed = PROGRAMS + (ACCOUNTING_PROGRAMS if accounting else ())
    if missing := [name for name in needed if not shutil.which(name, path=SEARCH_PATH)]:
        return f"the loopback SLURM needs {', '.join(missing)}"
    return None if os.geteuid() == 0 else "the loopback SLURM needs root"


def wait_until(condition, what):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + TIMEOUT_S
    pause_s = 0.02
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited in vain for {what}")
        time.sleep(pause_s)
        pause_s = min(1.5 * pause_s, 0.2)
    return value


def _reserve_port():
    """While this socket is open, a daemon may listen on its port, but nobody else is given it."""
    reservation = socket.socket()
    reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    reservation.bind(("127.0.0.1", 0))
    return reservation


class Loopback:
    """Use it as a context manager, and run SLURM's commands with SLURM_CONF set to `conf`."""

    def __init__(
        self,
        accounting=False,
        cpus=16,
        mem_mb=33000,
        max_array_size=10,
        threads=1,
        more="",
        beside=None,
    ):
        """`more` is added to slurm.conf. A cluster `beside` another shares its key and database."""
        self.accounting = accounting
        self.cpus, self.mem_mb, self.max_array_size = cpus, mem_mb, max_array_size
        self.threads, self.more = threads, more
        self.name, self._first = ("other", beside) if beside else ("test", self)
        # Not pytest's tmp_path: the path of a Unix socket must be short.
        self.folder = Path(tempfile.mkdtemp(prefix="slurm-"))
        self.conf = self.folder / "slurm.conf"
        self.daemons = {}
        names = ("slurmctld", "slurmd", "slurmdbd", "mariadbd")
        self._reservations = {name: _reserve_port() for name in names}
        self.ports = {name: each.getsockname()[1] for name, each in self._reservations.items()}

    def __enter__(self):
        try:
            self._start_all()
        except BaseException:
            self._stop_all()
            raise
        return self

    def __exit__(self, *_):
        try:
            self.clear_queue()
        finally:
            self._stop_all()

    def call(self, *command, check=True):
        done = subprocess.run(command, env=self._environment(), capture_output=True, text=True)
        if check and done.returncode:
            raise RuntimeError(f"{command} failed: {done.stderr}")
        return done.stdout.strip()

    def queue(self):
        """The state of each task that has not ended, by job id."""
        lines = self.call("squeue", "--noheader", "--array", "--format=%i %T").splitlines()
        return dict(line.split() for line in lines)

    def wait_until_idle(self):
        wait_until(lambda: not self.queue(), "an empty queue")

    def clear_queue(self):
        if "slurmctld" not in self.daemons:
            self.start_controller()
        self.call("scancel", "--me")
        self.wait_until_idle()

    def mails(self):
        """The subject and the address of each mail so far. Mails only go to a file."""
        return (self.folder / "mails").read_text().splitlines()

    def set_quota(self, jobs):
        """Let a user queue at most `jobs`, fewer than 10; -1 lifts the limit."""
        self.call(
            "sacctmgr", "-i", "modify", "qos", "normal", "set", f"MaxSubmitJobsPerUser={jobs}"
        )
        probe = "sbatch --test-only --array=0-9 --wrap=true 2>&1; true"
        wait_until(
            lambda: ("MaxSubmit" in self.call("sh", "-c", probe)) == (jobs >= 0), "the quota"
        )

    def fail_node(self, job):
        """Take the node down under a job that may not be requeued, and bring it back."""
        self.call("scontrol", "update", f"JobId={job}", "Requeue=0")
        self.call("scontrol", "update", "NodeName=n1", "State=DOWN", "Reason=test")
        # The node may already have returned by itself.
        self.call("scontrol", "update", "NodeName=n1", "State=RESUME", check=False)

    def hurry_requeued_job(self):
        """Wait for a job to be requeued, and spare it the half minute that SLURM would delay it."""

        def requeued():
            lines = self.call("squeue", "-h", "-r", "-tPENDING", "-o%i %r").splitlines()
            return [line.split()[0] for line in lines if line.endswith("BeginTime")]

        (job,) = wait_until(requeued, "a requeued job")
        # The node refuses a new credential from the same second in which it revoked the old one.
        self.call("scontrol", "update", f"JobId={job}", "StartTime=now+2")

    def impatient_conf(self):
        """A slurm.conf with which commands give up on the controller after 2 s instead of 10."""
        path = self.folder / "impatient.conf"
        path.write_text(f"{self.conf.read_text()}MessageTimeout=2\n")
        return str(path)

    def start_controller(self):
        self._start("slurmctld", "-D")
        self._wait_for("slurmctld", lambda: "UP" in self.call("scontrol", "ping", check=False))

    def stop(self, name):
        daemon = self.daemons.pop(name)
        daemon.terminate()
        try:
            daemon.wait(30)
        except subprocess.TimeoutExpired:
            daemon.kill()
            daemon.wait()

    @contextmanager
    def stalled(self, name):
        """The daemon's port stays open, but it gives no answer."""
        self.daemons[name].send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.daemons[name].send_signal(signal.SIGCONT)

    def listening(self, name):
        """The addresses on which one daemon accepts TCP connections."""
        connections = psutil.Process(self.daemons[name].pid).net_connections("tcp")
        return {each.laddr.ip for each in connections if each.status == psutil.CONN_LISTEN}

    def _environment(self):
        return {"PATH": SEARCH_PATH, "SLURM_CONF": str(self.conf)}

    def _start(self, name, *arguments):
        # With setpriv the daemon ends with this process, even if that is killed.
        with (self.folder / f"{name}.out").open("a") as log:
            self.daemons[name] = subprocess.Popen(
                ["setpriv", "--pdeathsig=TERM", name, *arguments],
                env=self._environment(),
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def _wait_for(self, name, ready):
        def started():
            if self.daemons[name].poll() is not None:
                raise RuntimeError(f"{name} ended:\n{(self.folder / f'{name}.out').read_text()}")
            return self.listening(name) and ready()

        wait_until(started, name)
        if (addresses := self.listening(name)) != {"127.0.0.1"}:
            raise RuntimeError(f"{name} listens beyond loopback: {addresses}")

    def _start_all(self):
        self.folder.chmod(0o755)
        self.conf.write_text(self._configuration())
        (self.folder / "job_submit.lua").write_text(SITE_RULES)
        (self.folder / "mail.sh").write_text(f'#!/bin/sh\necho "$@" >> {self.folder}/mails\n')
        (self.folder / "mail.sh").chmod(0o755)
        (self.folder / "mails").touch()
        if self._first is self:
            self._start_munge()
            if self.accounting:
                self._start_accounting()
        if self.accounting:
            self._register()
        self.start_controller()
        self._start("slurmd", "-D", "-N", "n1")
        self._wait_for("slurmd", lambda: self.call("sinfo", "-h", "-o%T") == "idle")

    def _stop_all(self):
        for name in reversed(list(self.daemons)):
            self.stop(name)
        for reservation in self._reservations.values():
            reservation.close()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _start_munge(self):
        key = self.folder / "munge.key"
        key.touch(0o600)
        key.write_bytes(os.urandom(128))
        files = [f"--{kind}-file={self.folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        self._start("munged", "--foreground", "-f", f"--socket={self.folder}/munge.sock", *files)
        wait_until((self.folder / "munge.sock").exists, "munged")

    def _start_accounting(self):
        here, password = self.folder, os.urandom(12).hex()
        database = ["--no-defaults", f"--datadir={here}/db", "--user=root", f"--tmpdir={here}"]
        database += ["--innodb-log-file-size=8M", "--innodb-flush-log-at-trx-commit=0"]
        self.call("mariadb-install-db", *database, "--skip-test-db", "--skip-name-resolve")
        (here / "init.sql").write_text(
            f"CREATE USER slurm@'127.0.0.1' IDENTIFIED BY '{password}';\n"
            "GRANT ALL ON *.* TO slurm@'127.0.0.1';\n"
        )
        self._start(
            "mariadbd",
            *database,
            "--bind-address=127.0.0.1",
            "--skip-name-resolve",
            f"--port={self.ports['mariadbd']}",
            f"--socket={here}/db.sock",
            f"--init-file={here}/init.sql",
        )
        self._wait_for("mariadbd", lambda: "ready for conn" in (here / "mariadbd.out").read_text())
        (here / "slurmdbd.conf").touch(0o600)
        (here / "slurmdbd.conf").write_text(f"""\
AuthInfo=socket={here}/munge.sock
CommunicationParameters=NoInAddrAny
DbdHost=localhost
DbdAddr=127.0.0.1
DbdPort={self.ports["slurmdbd"]}
SlurmUser=root
PidFile={here}/slurmdbd.pid
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StoragePort={self.ports["mariadbd"]}
StorageUser=slurm
StoragePass={password}
""")
        self._start("slurmdbd", "-D")
        self._wait_for("slurmdbd", lambda: True)

    def _register(self):
        add, here = ("sacctmgr", "-i", "add"), f"cluster={self.name}"
        self.call(*add, "cluster", self.name)
        self.call(*add, "account", "lab", here)
        self.call(*add, "user", getpass.getuser(), "account=lab", here)

    def _configuration(self):
        here, munge = self.folder, self._first.folder / "munge.sock"
        accounting = f"""\
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=127.0.0.1
AccountingStoragePort={self._first.ports["slurmdbd"]}
AccountingStoragePass={munge}
AccountingStorageEnforce=limits
"""
        # A requeued job waits for its credential to expire, by default for two minutes.
        return f"""\
ClusterName={self.name}
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={self.ports["slurmctld"]}
SlurmdPort={self.ports["slurmd"]}
SlurmUser=root
AuthInfo=socket={munge},cred_expire=30
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
StateSaveLocation={here}/state
SlurmdSpoolDir={here}/spool
SlurmctldPidFile={here}/slurmctld.pid
SlurmdPidFile={here}/slurmd.pid
MailProg={here}/mail.sh
JobSubmitPlugins=lua
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=1
JobAcctGatherParams=OverMemoryKill
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
MpiDefault=none
ReturnToService=2
KillWait=2
MaxArraySize={self.max_array_size}
SchedulerParameters=sched_interval=1,batch_sched_delay=0
{accounting if self.accounting else ""}
NodeName=n1 NodeHostname=localhost NodeAddr=127.0.0.1 Sockets=1 CoresPerSocket={self.cpus} \
ThreadsPerCore={self.threads} RealMemory={self.mem_mb} Features=L5630
PartitionName=main Nodes=n1 Default=YES MaxTime=INFINITE State=UP
PartitionName=short Nodes=n1 MaxTime=5 State=UP
PartitionName=strict Nodes=n1 MaxTime=INFINITE State=UP
{self.more}
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cpus", type=int, default=os.cpu_count())
    parser.add_argument("--mem-mb", type=int, default=psutil.virtual_memory().total >> 20)
    parser.add_argument("--max-array-size", type=int, default=1001)
    parser.add_argument("--accounting", action="store_true")
    options = parser.parse_args()
    if reason := why_unavailable(options.accounting):
        parser.error(reason)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), Loopback(**vars(options)) as cluster:
        print(f"export SLURM_CONF={cluster.conf}  # stop it with: kill {os.getpid()}", flush=True)
        while True:
            signal.pause()


if __name__ == "__main__":
    main()
