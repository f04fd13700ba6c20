"""Import a user's function from exactly the files that were hashed into its runs' ids."""

import inspect
import sys
import traceback
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from operator import attrgetter
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from solver.errors import InputError, suggest
from solver.plugins.imports import is_installed, with_parents
from solver.plugins.source import Source


class _Loader(SourceFileLoader):
    """Always compiles the source. Cached bytecode can miss a quick edit of the same length."""

    code = b""

    def get_code(self, fullname: str) -> CodeType:
        self.code = self.get_data(self.path)
        return self.source_to_code(self.code, self.path)


class _Finder:
    """An import hook that finds the user's hashed modules, and no other files in their folder.

    With the filter's folder on `sys.path`, any analysis.py beside it would shadow a package.
    """

    def __init__(self) -> None:
        self.places: dict[str, Path] = {}

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        place = self.places.get(name)
        if place is None or not place.exists():
            return None
        if place.is_dir():
            spec = ModuleSpec(name, None, is_package=True)
            spec.submodule_search_locations = [str(place)]
            return spec
        loader = _Loader(name, str(place)) if place.suffix == ".py" else None
        return spec_from_file_location(name, place, loader=loader)


_FINDER = _Finder()


def load_filter(source: Source) -> Any:
    """Import a user's filter, and check that it takes a filter's arguments."""
    function = load_function(source)
    check_signature(function, source.target)
    return function


def load_function(source: Source) -> Any:
    """Import the function of `source`, or raise an InputError that names the failing line."""
    source.verify()
    if not is_installed(source.root):
        _redirect_imports(source)
    try:
        module = import_module(source.module)
    except (Exception, SystemExit) as error:
        place = place_of(error, source)
        raise InputError(f"{place}: importing the {source.kind} raised {error!r}.") from error
    try:
        return attrgetter(source.attribute)(module)
    except AttributeError:
        names = [name for name, value in vars(module).items() if _is_defined_in(value, module)]
        hint = suggest(source.attribute, names) if names else "It defines no function."
        raise InputError(f"{source.path} has no {source.attribute!r}. {hint}") from None


def _is_defined_in(value: Any, module: ModuleType) -> bool:
    return inspect.isfunction(value) or (
        inspect.isclass(value) and value.__module__ == module.__name__
    )


def place_of(error: BaseException, source: Source) -> str:
    """Name the file and line at which `error` last passed through the user's own code."""
    own = {str(file) for file in source.files.values()}
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in own]
    return f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else str(source.path)


def name_of(function: Any) -> str:
    """What to call a function, a class or a callable object."""
    if isinstance(function, partial):
        return name_of(function.func)
    return getattr(function, "__name__", type(function).__name__)


def check_signature(function: Any, name: str) -> None:
    """Raise an InputError unless `function` is a filter, or a class whose instances are."""
    if not inspect.isclass(function):
        if not takes_arguments(function, 3):
            raise InputError(f"The filter {name!r} must be a function of (pool, k, context).")
        return
    if not (takes_arguments(function, 1) or takes_arguments(function, 0)):
        raise InputError(
            f"The filter class {name!r} must have __init__(self, setup) or __init__(self). It "
            "can read setup.options and setup.files."
        )
    calls = [vars(base)["__call__"] for base in function.__mro__ if "__call__" in vars(base)]
    if not calls or (inspect.isfunction(calls[0]) and not takes_arguments(calls[0], 4)):
        raise InputError(f"The filter class {name!r} must have __call__(self, pool, k, context).")


def takes_arguments(function: Any, count: int) -> bool:
    """Whether `function` can be called with this many positional arguments."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:
        pass  # A compiled function may have no signature to check.
    return True


def _redirect_imports(source: Source) -> None:
    """Make `import` load the files of `source`, even if modules of those names are loaded."""
    folders = {
        name: source.root.joinpath(*name.split("."))
        for module in source.files
        for name in with_parents(module)
    }
    places = folders | source.files
    if any(_is_stale(name, file) for name, file in source.files.items()):
        for name in places:
            sys.modules.pop(name, None)
    _FINDER.places |= places
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)


def _is_stale(name: str, file: Path) -> bool:
    """Whether the module `name` is loaded, but from another file or an older text of `file`."""
    module = sys.modules.get(name)
    if module is None:
        return False
    if Path(getattr(module, "__file__", None) or "").resolve() != file.resolve():
        return True
    loader = module.__loader__
    return isinstance(loader, _Loader) and loader.code != file.read_bytes()
