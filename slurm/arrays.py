"""A job array: its sbatch script and its submission, both through submitit."""

import contextlib
import io
import os
import re
import shlex
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from submitit import SlurmExecutor
from submitit.core.utils import FailedJobError, FailedSubmissionError

from slurm import client
from slurm.failures import EXITED, STARTED
from slurm.settings import Settings

THREAD_VARIABLES = (
    "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS",
)  # fmt: skip
# Sites set these for their users. A setting of the same name wins over them.
_SITE_DEFAULTS = ("account", "partition", "qos", "reservation", "wckey")
_QUOTA = re.compile(r"(Max|Grp)SubmitJob|temporarily un|too many (\w+ )?jobs", re.IGNORECASE)
_NO_ANSWER = re.compile(
    r"unable to contact|timed out|zero bytes|connection|unexpected message|standby", re.IGNORECASE
)


@dataclass(frozen=True)
class Array:
    """`size` tasks. Task i runs `command` with i as one more argument, and logs to logs/i.log."""

    name: str
    command: Sequence[str]
    size: int
    folder: Path
    """The tasks' working folder."""
    logs: Path
    settings: Settings
    wall_minutes: int
    after: Sequence[str] = ()
    """The ids of arrays that must end first."""

    def script(self) -> str:
        return _Executor(self, self.folder).script()

    def submit(self) -> str:
        """Return the job id. After a RefusedError there is no job; after a SchedulerError there
        may be one."""
        self.logs.mkdir(parents=True, exist_ok=True)
        # submitit would read a % in the name of its own folder as a pattern, and it prints errors.
        with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stderr(io.StringIO()):
            try:
                return _Executor(self, Path(scratch)).send()
            except FailedJobError as error:
                raise interpret(str(error)) from None
            except FailedSubmissionError as error:
                raise client.SchedulerError(str(error).splitlines()[0]) from None

    def sbatch(self) -> list[str]:
        """The sbatch command, shielded from variables that would override the script."""
        chosen = self.settings.model_dump(exclude_none=True) | self.settings.sbatch
        kept = {f"SBATCH_{name.upper()}" for name in _SITE_DEFAULTS if name not in chosen}
        hidden = [name for name in client.interfering_variables() if name not in kept]
        # Handed over as arguments, since `client.call` starts without any of them.
        defaults = [f"{name}={os.environ[name]}" for name in sorted(kept) if name in os.environ]
        return ["env", *(word for name in hidden for word in ("-u", name)), *defaults, "sbatch"]


def interpret(complaint: str) -> client.RefusedError | client.SchedulerError:
    """The error that a complaint of sbatch amounts to."""
    complaint = " ".join(complaint.replace("sbatch: error:", "").split())
    if _QUOTA.search(complaint):
        return client.QuotaError(complaint)
    if _NO_ANSWER.search(complaint):
        return client.SchedulerError(complaint)
    return client.RefusedError(f"sbatch refused the job: {complaint}")


class _Executor(SlurmExecutor):
    """Submits a command in place of a pickled function.

    submitit puts the pickles in place only after sbatch returns, so a submitter killed in between
    would leave jobs with nothing to run. Its task wrapper also ignores SIGTERM and turns a wall
    time into an exception inside the task.
    """

    def __init__(self, array: Array, folder: Path) -> None:
        super().__init__(folder)
        if re.search(r"[\\\n\r]", f"{array.folder}{array.logs}"):
            raise client.RefusedError(
                f"SLURM cannot log to a path with a backslash or a line break: {str(array.logs)!r}."
                " Choose another folder."
            )
        self._array = array
        settings = array.settings
        throttle = f"%{settings.max_parallel}" if settings.max_parallel else ""
        self.update_parameters(
            job_name=array.name,
            time=array.wall_minutes,
            cpus_per_task=settings.cpus,
            mem=f"{settings.mem_mb}M" if settings.request_memory else None,
            partition=settings.partition,
            account=settings.account,
            qos=settings.qos,
            constraint=settings.constraint,
            exclusive=settings.exclusive or None,
            wckey=settings.wckey,
            dependency=":".join(["afterany", *array.after]) if array.after else None,
            stderr_to_stdout=True,
            use_srun=False,
            additional_parameters={
                **{name: value for name, value in settings.sbatch.items() if value is not False},
                "array": f"0-{array.size - 1}{throttle}",
                "chdir": array.folder,
                "ntasks": 1,
                "output": f"{str(array.logs).replace('%', '%%')}/%a.log",
            },
            setup=[
                f'echo "{STARTED} $(date -u +%FT%TZ)"',
                f"trap 'printf \"\\n{EXITED} %d\\n\" $?' EXIT",
                *settings.setup,
                "export " + " ".join(f"{name}={settings.cpus}" for name in THREAD_VARIABLES),
            ],
        )

    @classmethod
    def affinity(cls) -> int:
        return 1  # Writing a script needs no SLURM.

    def script(self) -> str:
        return self._make_submission_file_text(self._step(), uid="")

    def send(self) -> str:
        return self._submit_command(self._step()).job_id

    def _step(self) -> str:
        settings = self._array.settings
        # Some versions of srun do not inherit the job's --cpus-per-task.
        srun = ["srun", "--unbuffered", "--export=ALL", f"--cpus-per-task={settings.cpus}"]
        srun.append(f"--cpu-bind={settings.cpu_bind}")
        return shlex.join([*srun, *self._array.command]) + ' "$SLURM_ARRAY_TASK_ID"'

    def _make_submission_file_text(self, command: str, uid: str) -> str:
        # The warning signal is for submitit's wrapper. It would end our task before its time.
        text = super()._make_submission_file_text(command, uid)
        return re.sub(r"#SBATCH --signal=.*\n", "", text, count=1)

    def _make_submission_command(self, submission_file_path: Path) -> list[str]:
        return [*self._array.sbatch(), str(submission_file_path)]
