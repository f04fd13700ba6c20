"""How much memory this process may use, and the refusal of work that cannot fit in it."""

import re
from collections.abc import Iterator
from math import inf
from pathlib import Path, PurePosixPath

import psutil

from solver.errors import TooLargeForMemoryError

GB = 2**30
LIBRARIES_GB = 0.2
"""What Python and the numerical libraries hold before any instance is read."""

_PROCESS = Path("/proc/self")


def memory_limit_gb() -> float:
    """The GB that this process may use.

    That is the least of the machine's memory, `ulimit -v`, `ulimit -d`, and the limits of the
    process's cgroup and of every cgroup above it. SLURM and containers set the last kind.
    """
    limits = [psutil.virtual_memory().total, _ulimit_bytes(), *cgroup_limits()]
    return min(limits) / GB


def require_gb(numbers: float, memory_gb: float | None, name: str, size: str) -> float:
    """Return the GB needed to hold `numbers` floats, or raise TooLargeForMemoryError.

    The limit is `memory_gb`, which may be that of another machine, or else this process's own.
    The message calls the instance `name`, and gives `size` as the reason.
    """
    needed = LIBRARIES_GB + 8 * numbers / GB
    limit, which = (memory_gb, "the limit is") if memory_gb else _usable_gb()
    if needed > limit:
        raise TooLargeForMemoryError(
            f"{name} needs about {needed:.1f} GB ({size}), and {which} {limit:.1f} GB. Give "
            "it more memory, or use a smaller instance or fewer scenarios."
        )
    return needed


def cgroup_limits() -> list[int]:
    """The memory limits, in bytes, of the cgroups that hold this process."""
    lines = cgroup_lines("memory.limit_in_bytes", "memory.max")
    return [int(line) for line in lines if line.isdecimal()]


def cgroup_lines(v1_file: str, v2_file: str) -> Iterator[str]:
    """The lines of a file in each memory cgroup that holds this process, the innermost first.

    The file has one name in version 1 and another in version 2. Without cgroups there are none.
    """
    groups, files = {}, {"cgroup": v1_file, "cgroup2": v2_file}
    for line in _lines(_PROCESS / "cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _lines(_PROCESS / "mountinfo"):
        mount, _, file_system = line.partition(" - ")
        kind = file_system.partition(" ")[0]
        if kind not in groups:
            continue
        # A container mounts only its own part of the hierarchy, which starts at `root`.
        root, mount_point = map(_unescaped, mount.split()[3:5])
        if groups[kind].is_relative_to(root):
            own = groups[kind].relative_to(root)
            for group in (own, *own.parents):
                yield from _lines(Path(mount_point, group, files[kind]))


def _usable_gb() -> tuple[float, str]:
    """The GB left for real data, and the words that introduce that figure in a message."""
    # `ulimit -v` also counts what libraries and threads have mapped and never touch.
    usage = psutil.Process().memory_info()
    under_ulimit = max(_ulimit_bytes(("RLIMIT_AS",)) - (usage.vms - usage.rss), 0) / GB
    return min((memory_limit_gb(), "the limit is"), (under_ulimit, "`ulimit -v` leaves"))


def _ulimit_bytes(names: tuple[str, ...] = ("RLIMIT_AS", "RLIMIT_DATA")) -> float:
    try:
        import resource
    except ImportError:  # Windows has no ulimit.
        return inf
    limits = (resource.getrlimit(getattr(resource, name))[0] for name in names)
    return min((limit for limit in limits if limit != resource.RLIM_INFINITY), default=inf)


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text("utf-8", errors="surrogateescape").splitlines()
    except OSError:
        return []


def _unescaped(field: str) -> str:
    """A path from mountinfo, which writes a space or a backslash as three octal digits."""
    return re.sub(r"\\([0-7]{3})", lambda digits: chr(int(digits[1], 8)), field)
