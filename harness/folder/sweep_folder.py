"""Create, open and update a sweep folder, which holds all that workers and reports need."""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.folder import manifest
from harness.folder.inputs import Inputs
from harness.folder.manifest import Role
from harness.folder.store import Store
from harness.support import provenance
from harness.support.files import lease, replace_file
from harness.sweep.labels import labelled
from harness.sweep.runs import Run, non_default
from slurm.settings import SlurmSettings
from solver.errors import InputError
from solver.parameters import Parameters

if TYPE_CHECKING:
    from harness.sweep.model import Sweep

_MARKER = ".lock"
"""The first file written to a new folder. It shows that cutsweep made the folder."""
_SWEEP_FILE = "sweep.toml"

RaisedLimits = Mapping[float, float]
"""Maps a time limit in the sweep file to the longer one that `resume --time-limit` has set."""


class SweepFolder:
    """A sweep folder on disk. Get one from `open` or `prepare`.

    The list of runs is read only once, so open the folder again to see a later change.
    """

    def __init__(self, path: Path, header: dict[str, Any]) -> None:
        self.path = path
        self.name: str = header["name"]
        self.code_revision: str = header["code_revision"]
        """The revision of the cutsweep code that created the folder."""
        self.report_settings: dict[str, Any] = header["report"]
        self.questions: list[dict[str, Any]] = header["compare"]
        """The `[[compare]]` tables of the sweep file."""
        self.store = Store(path)
        self.inputs = Inputs(path)
        self.notices: list[str] = []
        """Messages for the user about what `prepare` did or noticed."""
        self._header = header

    @classmethod
    def open(cls, path: str | Path) -> "SweepFolder":
        return cls(Path(path).resolve(), manifest.read_header(Path(path)))

    @classmethod
    def prepare(
        cls, sweep: "Sweep", runs: Sequence[Run], path: str | Path | None = None
    ) -> "SweepFolder":
        """Create the folder, or bring it in line with an edited sweep file.

        A run that has left the sweep file is retired: its records stay, and count again if it
        returns.
        """
        path = (sweep.folder if path is None else Path(path)).resolve()
        _claim(path)
        with _lock(path):
            header = manifest.read_header(path) if (path / manifest.HEADER).exists() else {}
            header = {
                "created_at": datetime.now(UTC).isoformat(timespec="seconds"),
                "package_version": provenance.package_version(),
                "code_revision": provenance.code_revision(),
                **header,
                "name": sweep.name,
                "slurm": sweep.slurm.model_dump(mode="json", exclude_unset=True),
                "report": dict(sweep.report),
                "compare": list(sweep.questions),
            }
            folder = cls(path, header)
            known = (path / manifest.RUNS).exists()
            before = folder._roles if known else {"own": [], "merged": [], "retired": []}
            folder.inputs.copy_from_sweep(sweep)
            folder._set_runs(runs, before["merged"], [*before["own"], *before["retired"]])
            manifest.write_runs(path, folder._roles)
            manifest.write_header(path, header)
            replace_file(path / _SWEEP_FILE, sweep.text.encode())
        folder.notices += sweep.remarks(runs)
        folder.notices += [
            f"time_limit = {stated:g} stays raised to {longer:g} s, by `resume --time-limit`."
            for stated, longer in _raised_limits(folder.runs).items()
        ]
        if left := len({run.run_id for run in before["own"]} - {run.run_id for run in runs}):
            folder.notices.append(
                f"Earlier runs that are no longer in the sweep file: {left}. Their records are "
                "kept, but are left out of the results."
            )
        return folder

    @property
    def runs(self) -> list[Run]:
        """The runs of the sweep file when it was last launched, in the order to launch them."""
        return self._roles["own"]

    @property
    def merged_runs(self) -> list[Run]:
        """Further runs that `collect` took from other folders. They are never launched here."""
        return self._roles["merged"]

    @property
    def retired_runs(self) -> list[Run]:
        """The runs that have been removed from the sweep file. Their records are kept."""
        return self._roles["retired"]

    @cached_property
    def slurm(self) -> SlurmSettings:
        try:
            return SlurmSettings.model_validate(self._header["slurm"])
        except ValueError:
            raise InputError(
                f"{self.path / manifest.HEADER} has [slurm] settings that this cutsweep does not "
                "know. Upgrade cutsweep, or `submit` the sweep file again."
            ) from None

    def run(self, run_id: str) -> Run:
        """Read one run by its id, even a retired one, without parsing all the others."""
        return manifest.find_run(self.path, run_id)[0]

    def lock(self, timeout: float = 60.0) -> contextlib.AbstractContextManager[None]:
        """Keep other commands from changing the list of runs. Workers do not need this lock."""
        return _lock(self.path, timeout)

    def add_merged(self, runs: Sequence[Run]) -> None:
        """Add runs of another folder. The caller must take the `lock` before it opens this one."""
        manifest.write_header(self.path, self._header)  # The runs may be of a later format.
        self._set_runs(self.runs, [*self.merged_runs, *runs], self.retired_runs)
        manifest.write_runs(self.path, self._roles)

    def upgrade_format(self) -> None:
        """Give the folder today's format version, before a launch adds files of that format."""
        if self._header.get("format_version", manifest.FORMAT_VERSION) < manifest.FORMAT_VERSION:
            with self.lock():
                manifest.write_header(self.path, manifest.read_header(self.path))

    def raise_time_limit(self, seconds: float) -> None:
        """Give this time limit to the runs that have a shorter one. Their ids stay the same.

        A later call may lower the limit again, but only to more than any record already had.
        """
        with self.lock():
            stored = SweepFolder.open(self.path)
            raised = stored.as_if_time_limit(seconds)
            self._roles = raised._roles
            if raised._roles != stored._roles:
                manifest.write_header(self.path, stored._header)
                manifest.write_runs(self.path, self._roles)

    def as_if_time_limit(self, seconds: float) -> "SweepFolder":
        """Return the folder as `raise_time_limit` would leave it. Nothing is written."""
        seconds = Parameters.parse({"time_limit": seconds}).time_limit
        records = self.store.scan()
        had: dict[float, float] = {}
        for run in self.runs:
            longer = (stored.longer_limit for stored in records.get(run.run_id, ()))
            had[run.stated_limit] = max([had.get(run.stated_limit, run.stated_limit), *longer])
        raised = {stated: seconds for stated, most in had.items() if most < seconds}
        if not raised:
            return self
        edited = SweepFolder(self.path, self._header)
        edited._set_runs(self.runs, self.merged_runs, self.retired_runs, raised)
        return edited

    def as_if(self, sweep: "Sweep", runs: Sequence[Run]) -> "SweepFolder":
        """Return the folder as `prepare` would leave it for these runs. Nothing is written."""
        edited = SweepFolder(self.path, self._header)
        edited.slurm = sweep.slurm
        edited._set_runs(runs, self.merged_runs, [*self.runs, *self.retired_runs])
        return edited

    @cached_property
    def _roles(self) -> dict[Role, list[Run]]:
        return manifest.read_runs(self.path)

    def _set_runs(
        self,
        own: Sequence[Run],
        merged: Sequence[Run],
        old: Sequence[Run],
        raised: RaisedLimits | None = None,
    ) -> None:
        """Sort the runs into own, merged and retired, so that each appears once.

        Merged runs take this folder's names for their instances, and are labelled together with
        the own runs. Each `old` run that is neither own nor merged is retired.
        """
        active = {run.run_id: run for run in own}
        names = {run.instance_hash: run.instance for run in own}
        taken = {run.instance_key for run in own}
        for run in merged:
            if run.instance_hash not in names and run.instance_key not in taken:
                names[run.instance_hash] = run.instance
                taken.add(run.instance_key)
            if run.instance_hash in names:
                active.setdefault(run.run_id, replace(run, instance=names[run.instance_hash]))
        longer = {**_raised_limits([*own, *merged, *old]), **(raised or {})}
        in_use = _with_raised_limits(list(active.values()), longer)
        if merged or longer:
            in_use = labelled(in_use[: len(own)], in_use[len(own) :])
        retired = {run.run_id: run for run in (*old, *merged) if run.run_id not in active}
        self._roles = {
            "own": in_use[: len(own)],
            "merged": in_use[len(own) :],
            "retired": _with_raised_limits(list(retired.values()), longer),
        }


def checkpoint(path: Path) -> Callable[[], None]:
    """Return a function that gives the sweep folder at `path` back the sweep that it has now.

    It does nothing if there is no such folder yet.
    """
    files = [path / name for name in (manifest.RUNS, manifest.HEADER, _SWEEP_FILE)]
    saved = {file: file.read_bytes() for file in files} if all(map(Path.is_file, files)) else {}

    def restore() -> None:
        if changed := [file for file, data in saved.items() if file.read_bytes() != data]:
            with _lock(path):
                for file in changed:
                    replace_file(file, saved[file])

    return restore


def _raised_limits(runs: Iterable[Run]) -> dict[float, float]:
    """For each time limit of the sweep file, find the longest that it has been raised to."""
    found: dict[float, float] = {}
    for run in runs:
        if run.longer_limit > found.get(run.stated_limit, 0):
            found[run.stated_limit] = run.longer_limit
    return found


def _with_raised_limits(runs: Sequence[Run], raised: RaisedLimits) -> list[Run]:
    """Set each run's `longer_limit`.

    Among runs that differ only in their time limit, only the longest limit is raised: such a sweep
    compares time limits, and raising them all would make its runs equal.
    """
    if not raised:
        return list(runs)
    keys = [_key_without_limit(run) for run in runs]
    longest: dict[tuple, float] = defaultdict(float)
    for run, key in zip(runs, keys, strict=True):
        longest[key] = max(longest[key], run.stated_limit)
    growing = (run.stated_limit == longest[key] for run, key in zip(runs, keys, strict=True))
    return [
        replace(run, longer_limit=raised.get(run.stated_limit, 0.0) if grows else 0.0)
        for run, grows in zip(runs, growing, strict=True)
    ]


def _key_without_limit(run: Run) -> tuple:
    settings = repr(non_default(run.values, "time_limit"))
    return run.instance_hash, run.problem_hash, run.strategy, run.filter_hash, settings


def _claim(path: Path) -> None:
    """Create `path`, or check that it is empty or a sweep folder, to protect the user's files."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        names = {entry.name for entry in path.iterdir()}
        ours = names & {_MARKER, manifest.RUNS}
        if not ours and any(not name.startswith(".") for name in names):
            raise InputError(f"{path} holds other files. Give --out a new or empty folder.")
        (path / _MARKER).touch()
    except OSError as error:
        raise InputError(f"Cannot use {path} as a sweep folder: {error.strerror}.") from None


@contextlib.contextmanager
def _lock(path: Path, timeout: float = 60.0) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(lease(path / ".lease", timeout))
        except TimeoutError:
            raise InputError(
                f"Another cutsweep command is working on {path}. Try again when it has ended."
            ) from None
        except OSError as error:
            raise InputError(f"Cannot change the sweep folder {path}: {error.strerror}.") from None
        yield
