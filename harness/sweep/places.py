"""Recognise a sweep folder, and find the folder that belongs to a sweep file."""

from pathlib import Path

from harness.sweep.toml import parse_toml
from solver.errors import InputError
from solver.support.text import read_text

HEADER, RUNS = "manifest.json", "runs.jsonl"


def is_sweep_folder(path: Path) -> bool:
    return (path / RUNS).is_file() and (path / HEADER).is_file()


def default_folder(sweep_file: Path, name: str) -> Path:
    """Where a sweep's results go without `--out`: `sweeps/NAME`, beside the sweep file."""
    name = name.strip() or sweep_file.stem
    name = "".join(c if c.isprintable() and c not in "/\\" else "_" for c in name)
    return sweep_file.parent / "sweeps" / (name.lstrip(".") or "sweep")


def folder_of(target: str | Path) -> Path:
    """Find the sweep folder, given either the folder itself or the sweep file that made it."""
    path = Path(target)
    if not path.is_file():
        return path
    if is_sweep_folder(path.parent):
        return path.parent
    text = read_text(path)
    try:
        folder = default_folder(path, str(parse_toml(text).get("name", "")))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not folder.exists():
        raise InputError(
            f"{path} has not been launched into {folder}. If you gave --out, name that folder."
        )
    return folder
