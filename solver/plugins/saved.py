"""Save a function that has no file, such as one from a notebook cell, as a module for workers.

cloudpickle stores the function with all the values that it uses. The module's text is hashed into
run ids, so whatever differs between two sessions that run the same code is kept out of it.
"""

import base64
import dis
import hashlib
import inspect
import io
import keyword
import pickle
import sys
import textwrap
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import cache, cached_property, lru_cache, partial
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from solver.errors import InputError
from solver.plugins.imports import RESERVED, is_installed
from solver.plugins.loading import name_of

MAX_SAVED_MB = 20
_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
_CACHED_FUNCTION = type(cache(len))
_ADVICE = (
    "Make it inside the function or its class, or write it to a file and list that under "
    "filter_files or problem_files."
)
_MODULE = '''"""A function that cutsweep saved from a Python session, with its values."""

{source}
from solver.plugins.saved import restore

{name} = restore("{python}", """
{data}""")
'''


def importable_target(function: Any) -> str | None:
    """The `module:name` under which a function or class can be imported from a file, if any."""
    module = sys.modules.get(getattr(function, "__module__", None) or "")
    name = name_of(function)
    if module is None or module.__name__.partition(".")[0] in RESERVED:
        return None
    has_file = getattr(module, "__file__", None)
    return f"{module.__name__}:{name}" if has_file and vars(module).get(name) is function else None


def file_of(function: Any) -> Path:
    """The file of the module that defines a function with an `importable_target`."""
    return Path(inspect.getfile(sys.modules[function.__module__]))


def save(function: Any, folder: Path) -> str:
    """Write a module that defines `function` into `folder`, and return its `module:name`.

    Raise an InputError that names the variable, if the function uses one that cannot be saved.
    """
    name = name_of(function)
    try:
        data = _dumps(function)
    except InputError as error:
        raise InputError(f"{name} cannot be saved for a sweep: {error}") from None
    except Exception as error:
        culprit = _unsaveable_part(function, {id(function)}) or "it holds a value"
        raise InputError(
            f"{name} cannot be saved for a sweep: {culprit} that cannot be pickled ({error}). "
            f"{_ADVICE}"
        ) from None
    if len(data) > MAX_SAVED_MB * 1e6:
        sizes = {label: len(_dumps(value)) for label, value in parts(function)}
        raise InputError(
            f"{name} cannot be saved for a sweep: it takes {len(data) / 1e6:.0f} MB, and the limit "
            f"is {MAX_SAVED_MB} MB. The largest value that it uses is "
            f"{max(sizes, key=sizes.__getitem__, default=name)!r}. {_ADVICE}"
        )
    attribute = name if name.isidentifier() and not keyword.iskeyword(name) else "function"
    text = _MODULE.format(
        source=_source_as_comments(function),
        name=attribute,
        python=_PYTHON,
        data=base64.encodebytes(data).decode(),
    ).encode()
    module = f"saved_{hashlib.sha256(text).hexdigest()[:12]}"
    (folder / f"{module}.py").write_bytes(text)
    return f"{module}:{attribute}"


def restore(python: str, data: str) -> Any:
    """Rebuild a saved function. Modules in sweep folders call this, so it must keep its name."""
    if python != _PYTHON:
        raise InputError(
            f"This function was saved by Python {python}, and Python {_PYTHON} cannot run it. "
            f"Use Python {python}, or start the sweep again from the session that defines it."
        )
    return _Unpickler(io.BytesIO(base64.b64decode(data))).load()


def with_cache(function: Any, maxsize: int | None, typed: bool) -> Any:
    """Rebuild a saved function's `lru_cache`. Like `restore`, this must keep its name."""
    return lru_cache(maxsize, typed)(function)


def _dumps(value: Any) -> bytes:
    buffer = io.BytesIO()
    with ExitStack() as cleanup:
        _Pickler(buffer, cleanup).dump(value)
    return buffer.getvalue()


class _Pickler(cloudpickle.Pickler):
    """Gives the same bytes in every session, and includes the code of the user's own modules."""

    def __init__(self, buffer: io.BytesIO, cleanup: ExitStack) -> None:
        super().__init__(buffer, protocol=5)
        self._cleanup = cleanup

    def persistent_id(self, value: Any) -> Any:
        """Sort each set, since the order of a set of strings changes from session to session."""
        if type(value) in (set, frozenset):
            return type(value), sorted(value, key=repr)
        return None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            _refuse_own_imports(value)
            # A cell's file name holds the kernel's process id.
            placeless = value.replace(co_filename="<saved>", co_firstlineno=1)
            return self.dispatch_table[CodeType](placeless)
        if isinstance(value, cached_property):
            return cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, _CACHED_FUNCTION) and is_from_session(value):
            # Pickle would store only its name, which says nothing of its code. The cache is left.
            settings = value.cache_parameters()
            return with_cache, (value.__wrapped__, settings["maxsize"], settings["typed"])
        if isinstance(value, ModuleType):
            self._include(value)
        elif isinstance(value, FunctionType | type):
            self._include(sys.modules.get(value.__module__))
        elif callable(value) and is_from_session(value) and isinstance(value.__reduce_ex__(5), str):
            raise pickle.PicklingError("only its name would be stored, and not its code")
        if isinstance(value, FunctionType):
            # Left empty, these globals would get the path of the script.
            self.globals_ref.setdefault(id(value.__globals__), {"__name__": value.__module__})
        reduced = super().reducer_override(value)
        if isinstance(value, type) and isinstance(reduced, tuple) and len(reduced) > 2:
            # The last argument but one is a random id, by which cloudpickle tracks a class.
            build, (*arguments, _, extra), state, *rest = reduced
            state[0].pop("__slotnames__", None)  # A cache, made when an instance is first pickled.
            return build, (*arguments, None, extra), state, *rest
        return reduced

    def _include(self, module: ModuleType | None) -> None:
        """Store a module of the user's by value, since workers could not import it."""
        if module is None or module.__name__ in cloudpickle.list_registry_pickle_by_value():
            return
        if _is_users_own(module.__name__):
            cloudpickle.register_pickle_by_value(module)
            self._cleanup.callback(cloudpickle.unregister_pickle_by_value, module)


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, pid: Any) -> Any:
        kind, members = pid
        return kind(members)


def is_from_session(value: Any) -> bool:
    """Whether a function, a class or an object's class is from a cell or a file of the user's."""
    if isinstance(value, partial):
        return is_from_session(value.func)
    named = isinstance(value, FunctionType | type | _CACHED_FUNCTION)
    module = (value if named else type(value)).__module__
    return module in (None, "__main__") or (module in sys.modules and _is_users_own(module))


def _is_users_own(module: str) -> bool:
    """Whether this module is a Python file that belongs to no installed package."""
    package = module.partition(".")[0]
    if package in RESERVED:
        return False
    file = getattr(sys.modules.get(module), "__file__", None)
    if file is None and package not in sys.modules and (spec := find_spec(package)):
        file = spec.origin
    path = Path(file or "")
    return path.suffix == ".py" and not any(map(is_installed, path.parents))


def _refuse_own_imports(code: CodeType) -> None:
    for step in dis.get_instructions(code):
        if step.opname == "IMPORT_NAME" and step.argval and _is_users_own(step.argval):
            raise InputError(
                f"{code.co_name} imports your module {step.argval!r} only when it is called, and "
                "workers would not find it. Move that import out of the function."
            )


def parts(value: Any) -> Iterator[tuple[str, Any]]:
    """The named values that are saved along with a function, a class or an object."""
    if isinstance(value, FunctionType):
        names = {name for code in nested_code(value.__code__) for name in code.co_names}
        yield from ((name, each) for name, each in value.__globals__.items() if name in names)
        for name, cell in zip(value.__code__.co_freevars, value.__closure__ or (), strict=True):
            with suppress(ValueError):  # The variable has no value yet.
                yield name, cell.cell_contents
        parameters = inspect.signature(value).parameters.values()
        yield from ((each.name, each.default) for each in parameters)
    elif isinstance(value, partial):
        yield from (("func", value.func), ("args", value.args), *value.keywords.items())
    elif not isinstance(value, ModuleType):
        attributes = getattr(value, "__dict__", {}).items()
        yield from (pair for pair in attributes if pair[0] not in ("__dict__", "__weakref__"))
        if not isinstance(value, type):
            yield type(value).__name__, type(value)


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """This code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def _unsaveable_part(value: Any, seen: set[int]) -> str | None:
    """Describe the innermost named value of `value` that cannot be pickled."""
    for name, part in parts(value):
        if id(part) in seen:
            continue
        seen.add(id(part))
        try:
            _dumps(part)
        except Exception:
            own = f"{name_of(value)} uses {name!r}, a {type(part).__name__}"
            return _unsaveable_part(part, seen) or own
    return None


def _source_as_comments(function: Any) -> str:
    """The function's text for people who read the sweep folder, if Python still has it."""
    try:
        source = textwrap.dedent(inspect.getsource(function))
    except (OSError, TypeError):
        return ""
    return "".join(f"# {line}".rstrip() + "\n" for line in source.splitlines())
