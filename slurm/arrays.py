"""A job array and its sbatch script, which submitit writes."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from submitit import SlurmExecutor

from slurm import failures
from slurm.client import RefusedError
from slurm.failures import Failure
from slurm.logs import EXITED, ON_NODE, STARTED
from slurm.resources import THREAD_VARIABLES, Resources
from slurm.settings import SlurmSettings

_WRITE_MARKS = f"""\
echo "{STARTED} $(date -u +%FT%TZ)"
echo "{ON_NODE} $SLURMD_NODENAME"
trap 'printf "\\n{EXITED} %d\\n" $?' EXIT"""

_FIND_MODULE = """\
# Only a login shell defines `module`, and cron starts none.
for profile in /etc/profile ~/.bash_profile ~/.profile; do
    if ! type module &> /dev/null && [[ -r $profile ]]; then
        own_path=$PATH; source "$profile"; PATH=$own_path:$PATH
    fi
done"""


def _quoted(path: Path) -> str:
    return shlex.quote(path.as_posix())  # A dry run on Windows shows the script too.


def _write_cause(cause: failures.Cause, evidence: str) -> str:
    """Return a shell command that writes the task's cause file."""
    return f'echo {shlex.quote(Failure(cause, evidence).to_json())} > "$cutsweep_cause"'


_REQUEUE_IF_PREEMPTED = f"""\
status=$?
# Pre-emption with a grace time ends only the step, so SLURM would report the job as FAILED.
task=${{SLURM_ARRAY_JOB_ID}}_$SLURM_ARRAY_TASK_ID
if ((status > 128)) && [[ $(squeue -h -j "$task" -O PreemptTime) =~ [0-9]:[0-9] ]]; then
    echo "cutsweep: the job was pre-empted, and asks to be requeued"
    {_write_cause(failures.PREEMPTED, "squeue showed a PreemptTime for the job")}
    scontrol requeue "$task"
fi
exit $status"""


@dataclass(frozen=True)
class CircuitBreaker:
    """Stops an array once `limit` tasks in a row have failed.

    It is part of the sbatch script, so that it also works when `setup` fails before Python starts.
    """

    failures: Path
    """A folder in which each failed task leaves a file. A run that succeeds empties it."""
    limit: int
    tripped: Path
    """A file that the first task to find `limit` failures creates. No task starts after that."""

    def script(self) -> str:
        folder, tripped = _quoted(self.failures), _quoted(self.tripped)
        return f"""\
ended() {{
    printf "\\n{EXITED} %d\\n" "$1"
    if [[ ! $1 =~ ^({"|".join(map(str, failures.UNCOUNTED_STATUSES))})$ ]]; then
        mkdir -p {folder} && touch {folder}/"$SLURM_JOB_ID"
    fi
}}
trap 'ended $?' EXIT
if [[ -e {tripped} ]] || (($(ls {folder} 2> /dev/null | wc -l) >= {self.limit})); then
    touch {tripped}
    echo "cutsweep: nothing to do: {failures.HALTED}"
    {_write_cause(failures.SKIPPED, failures.HALTED)}
    scancel --quiet --state=PENDING "$SLURM_ARRAY_JOB_ID"
    exit 0
fi"""


@dataclass(frozen=True)
class Array:
    """A job array of `size` tasks. Task i runs `command` followed by i, and logs to logs/i.log."""

    name: str
    command: Sequence[str]
    size: int
    folder: Path
    """The tasks' working folder."""
    logs: Path
    settings: SlurmSettings
    """The partition, account and other options. The size of a task comes from `resources`."""
    resources: Resources
    """The cores, memory and wall time of each whole task."""
    after: Sequence[str] = ()
    """The job ids of the arrays that must end before this one starts."""
    cluster: str | None = None
    """The cluster to submit to, or None for this machine's own."""
    breaker: CircuitBreaker | None = None

    def script(self) -> str:
        """Return the sbatch script. Raise RefusedError for a folder that SLURM would misread."""
        if re.search(r"[\\\n\r]", self.folder.as_posix() + self.logs.as_posix()):
            raise RefusedError(
                f"SLURM cannot log to a path with a backslash or a line break: {str(self.logs)!r}."
                " Choose another folder."
            )
        cause_file = f'{_quoted(self.logs)}/"$SLURM_ARRAY_TASK_ID"{failures.CAUSE_SUFFIX}'
        setup = [_WRITE_MARKS, f"cutsweep_cause={cause_file}", 'rm -f "$cutsweep_cause"']
        if self.breaker:
            setup.append(self.breaker.script())
        if re.search(r"\b(module|ml)\s", "\n".join(self.settings.setup)):
            setup.append(_FIND_MODULE)
        cores_per_run = self.resources.cores // self.resources.at_once
        threads = " ".join(f"{name}={cores_per_run}" for name in THREAD_VARIABLES)
        writer = _ScriptWriter(self.folder)
        writer.update_parameters(
            job_name=self.name,
            time=self.resources.wall_minutes,
            wckey=None,  # submitit would otherwise send its own, which some sites refuse.
            stderr_to_stdout=True,
            use_srun=False,
            additional_parameters=self.options(),
            setup=[*setup, *self.settings.setup, f"export {threads}"],
            teardown=[_REQUEUE_IF_PREEMPTED],
        )
        return writer.script(f'{self._srun_command()} "$SLURM_ARRAY_TASK_ID" && exit')

    def options(self) -> dict[str, object]:
        """Return sbatch's options by their long names. An option that takes no value is True."""
        settings = self.settings
        parallel_tasks = (settings.max_parallel or 0) // self.resources.at_once
        throttle = f"%{parallel_tasks}" if parallel_tasks else ""
        options = {
            "requeue": True,
            # Otherwise a "CPU" is a hardware thread, and two threads of a solve share a core.
            "threads-per-core": None if "hint" in settings.sbatch else 1,
            **settings.sbatch,
            **settings.model_dump(include={"account", "constraint", "partition", "qos", "wckey"}),
            "array": f"0-{self.size - 1}{throttle}",
            "chdir": self.folder.as_posix(),
            "cluster": None,
            "clusters": self.cluster,
            "cpus-per-task": self.resources.cores,
            "dependency": ":".join(["afterany", *self.after]) if self.after else None,
            "exclusive": settings.exclusive,
            "mem": f"{self.resources.mem_mb}M" if settings.request_memory else None,
            "ntasks": 1,
            "output": f"{self.logs.as_posix().replace('%', '%%')}/%a.log",
        }
        return {name: v for name, v in options.items() if v is not None and v is not False}

    def _srun_command(self) -> str:
        options = self.options() | {"cpu-bind": self.settings.cpu_bind}
        # Some versions of srun do not inherit the first two from the job.
        names = ("cpus-per-task", "threads-per-core", "cpu-bind")
        flags = [f"--{name}={options[name]}" for name in names if name in options]
        return shlex.join(["srun", "--unbuffered", "--export=ALL", *flags, *self.command])


class _ScriptWriter(SlurmExecutor):
    """Has submitit write the sbatch script for a command, without submitting anything.

    submitit has no public method for this, so `script` calls a private one, and pyproject.toml
    pins submitit's minor version. docs/architecture.md explains why we do not submit through it.
    """

    @classmethod
    def affinity(cls) -> int:
        return 1  # submitit would insist on finding srun, which a dry run does not need.

    def script(self, command: str) -> str:
        text = self._make_submission_file_text(command, uid="")
        # submitit asks for a signal shortly before the wall time, which would end our task early.
        return re.sub(r"#SBATCH --signal=.*\n", "", text, count=1) + "\n"
