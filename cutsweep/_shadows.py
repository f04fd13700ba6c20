"""Keep a user's own solver.py, analysis.py, slurm.py or harness.py from hiding our packages."""

import sys
import warnings
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ("solver", "slurm", "analysis", "harness")


def claim_packages() -> None:
    """Make `import solver` and the like give our packages, even if a user's file has that name.

    It warns about each file that is hidden, and raises ImportError if one is already imported.
    """
    for name in PACKAGES:
        if name in sys.modules:
            found = getattr(sys.modules[name], "__file__", None)
        else:
            found = (spec := find_spec(name)) and spec.origin
        if found and Path(found).resolve() == ROOT / name / "__init__.py":
            continue
        if name in sys.modules:
            raise ImportError(
                f"cutsweep needs the name {name!r} for a package of its own, but "
                f"{found or sys.modules[name]} is already imported under it. Rename that, to "
                f"my_{name} for example, and restart Python."
            )
        _import_ours(name)
        if found and not _is_the_script(found):
            warnings.warn(
                f"`import {name}` now gives a package of cutsweep, and not {found}. "
                f"To import that too, rename it, to my_{name} for example.",
                stacklevel=3,
            )


def _import_ours(name: str) -> None:
    spec = PathFinder.find_spec(name, [str(ROOT)])
    if spec is None or spec.loader is None:
        raise ImportError(f"{ROOT / name} is missing. Install cutsweep again.")
    sys.modules[name] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])


def _is_the_script(file: str) -> bool:
    """Whether no warning is needed: `file` is the running script, or Python was started with -m."""
    return sys.argv[:1] == ["-m"] or Path(*sys.argv[:1]).resolve() == Path(file).resolve()
