"""Writes that a crash, a power cut or a network file system cannot leave half done."""

import contextlib
import errno
import os
import secrets
from collections.abc import Callable, Iterator
from pathlib import Path

_DESCRIPTORS = Path("/proc/self/fd")
_NO_HARD_LINKS = {errno.EPERM, errno.ENOTSUP, errno.ENOSYS, errno.EXDEV, errno.EINVAL}
"""The errors of a file system without hard links. The last is that of Windows on a FAT drive."""


def is_disk_full(error: BaseException) -> bool:
    """Tell whether this error is due to a full disk or an exhausted quota."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def replace_file(path: Path, data: bytes) -> None:
    """Write a file atomically, so that a reader sees all of the old content or all of the new."""
    with _staged(path, data) as staged:
        staged.replace(path)


def create_file(path: Path, data: bytes) -> None:
    """Create a file atomically. Raise FileExistsError if it exists with other content.

    If several processes try at once, even on different machines, exactly one of them succeeds.
    """
    with _staged(path, data) as staged:
        try:
            path.hardlink_to(staged)  # Unlike a rename, a link refuses an existing name.
        except OSError as error:
            if error.errno not in _NO_HARD_LINKS:
                raise
            with lease(path.with_name(f".{path.name}.lease")):
                if path.exists():
                    raise FileExistsError(errno.EEXIST, "File exists", str(path)) from None
                staged.rename(path)


@contextlib.contextmanager
def follow(folder: Path) -> Iterator[Callable[[], Path]]:
    """Yield a function that returns where `folder` is now, even if it has been moved since.

    That works on Linux, and within one file system. Otherwise the function returns `folder`.
    """
    if not _DESCRIPTORS.is_dir():
        yield lambda: folder
        return
    descriptor = os.open(folder, os.O_RDONLY)

    def locate() -> Path:
        found = (_DESCRIPTORS / str(descriptor)).readlink()
        return found if found.is_dir() else folder

    try:
        yield locate
    finally:
        os.close(descriptor)


def is_staged(path: Path) -> bool:
    """Tell whether this is the temporary file of a write that has not finished."""
    return path.name.startswith(".") and path.suffix == ".tmp"


@contextlib.contextmanager
def lease(marker: Path, timeout: float = 60.0) -> Iterator[None]:
    """Hold a lock that works on any shared file system, by creating the file `marker`.

    The lock of a process that has died expires by itself. Raise TimeoutError if the lock is still
    taken after `timeout` seconds.
    """
    from filelock import SoftFileLease

    with SoftFileLease(marker, timeout=timeout):
        yield


@contextlib.contextmanager
def _staged(path: Path, data: bytes) -> Iterator[Path]:
    """Write `data` to disk in a hidden file beside `path`, for the caller to link or rename."""
    path.parent.mkdir(parents=True, exist_ok=True)
    staged = path.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with staged.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        try:
            yield staged
        except OSError:
            # NFS repeats a request whose answer got lost, and reports the failure of the repeat.
            if not _holds(path, data):
                raise
    except OSError as error:
        error.filename = str(path)  # The hidden file's name would tell a user nothing.
        raise
    finally:
        staged.unlink(missing_ok=True)
    # Some network file systems cannot sync a folder; the file itself is safe by now.
    with contextlib.suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _holds(path: Path, data: bytes) -> bool:
    try:
        return path.read_bytes() == data
    except OSError:
        return False
