"""Find the core, time and stoch files from the one file that a user names."""

from contextlib import suppress
from pathlib import Path

from solver.errors import InputError
from solver.support.text import ending, read_bytes, read_text, without_gz

_ENDINGS = {
    "core": (".cor", ".core", ".mps"),
    "time": (".tim", ".time"),
    "stoch": (".sto", ".stoch", ".stoc"),
}


def is_smps(path: Path) -> bool:
    """Whether the name of `path` is that of a core file or of a list of the three files."""
    return ending(path) in (".smps", ".cor", ".core")


def find_files(path: Path) -> list[Path]:
    """The core, time and stoch files: those that a `.smps` file lists, or those beside a core."""
    if ending(path) != ".smps":
        if not path.is_file():
            read_bytes(path)  # It raises the error that says why.
        stem = without_gz(path).stem
        beside = sorted(each for each in path.parent.iterdir() if without_gz(each).stem == stem)
        return [path, *(_only(path, beside, kind) for kind in ("time", "stoch"))]
    lines = (line.strip() for line in read_text(path).split("\n"))
    names = [line for line in lines if line and not line.startswith("*")]
    if len(names) != 3:
        raise InputError(f"{path}: it must name the core, time and stoch files, one on a line.")
    listed = [_locate(path, name) for name in names]
    with suppress(InputError):  # With other endings, their order tells the files apart.
        return [_only(path, listed, kind) for kind in _ENDINGS]
    return listed


def _locate(listing: Path, name: str) -> Path:
    """The file that a `.smps` file names. It may have been compressed since it was listed."""
    written = listing.parent / name.replace("\\", "/")
    # A sweep folder keeps all four files side by side, wherever they came from.
    beside = listing.parent / written.name
    for path in (written, beside, Path(f"{written}.gz"), Path(f"{beside}.gz")):
        with suppress(OSError):
            if path.is_file():
                return path
    return beside


def _only(named: Path, files: list[Path], kind: str) -> Path:
    """The one file of a `kind`. Of a plain and a compressed one, the one that is like `named`."""
    found = [each for each in files if ending(each) in _ENDINGS[kind]]
    alike = [each for each in found if (without_gz(each) == each) == (without_gz(named) == named)]
    if len(alike or found) != 1:
        expected = without_gz(named).stem + _ENDINGS[kind][0]
        raise InputError(
            f"{named}: it needs one {kind} file beside it, {expected}, and has {len(found)}. Or "
            "list the three files in a .smps file, and name that."
        )
    return (alike or found)[0]
