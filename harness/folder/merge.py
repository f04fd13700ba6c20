"""Bring the records of other sweep folders into one."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from harness.folder.store import Stored
from harness.folder.sweep_folder import SweepFolder
from solver.errors import InputError


@dataclass
class Merged:
    """How many records a merge copied, and which it left behind as damaged."""

    copied: int = 0
    damaged: list[Stored] = field(default_factory=list)


def merge(target_path: Path, source_paths: Sequence[Path]) -> Merged:
    """Copy the runs, inputs and undamaged records that the target lacks. No source is changed."""
    sources = [SweepFolder.open(path) for path in source_paths]
    merged = Merged()
    with SweepFolder.open(target_path).lock():
        target = SweepFolder.open(target_path)
        _check_names([target, *sources])
        have = {_identity(s) for files in target.store.scan().values() for s in files if s.sound}
        for source in sources:
            target.inputs.copy_from_folder(source.inputs)
            target.add_merged([*source.runs, *source.merged_runs])
            for stored in (stored for files in source.store.scan().values() for stored in files):
                if not stored.sound:
                    merged.damaged.append(stored)
                elif _identity(stored) not in have:
                    target.store.copy_record(source.store, stored)
                    have.add(_identity(stored))
                    merged.copied += 1
    return merged


def _identity(stored: Stored) -> tuple[str, int, str]:
    return stored.run_id, stored.attempt, stored.token


def _check_names(folders: Sequence[SweepFolder]) -> None:
    """Refuse two different instances of one name, which a report would take for the same."""
    seen: dict[tuple[str, bool], tuple[str, Path]] = {}
    for folder in folders:
        for run in (*folder.runs, *folder.merged_runs):
            digest, first = seen.setdefault(run.instance_key, (run.instance_hash, folder.path))
            if digest != run.instance_hash:
                raise InputError(
                    f"{first} and {folder.path} hold different instances named {run.instance!r}. "
                    "Rename one, and `run` or `submit` its sweep file again; no run is repeated."
                )
