"""An external solver, declared in `[solvers.NAME]` as a command or a Python function."""

import hashlib
import inspect
import json
import os
import posixpath
import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path, PureWindowsPath
from typing import Any

from harness.sweep import instances
from harness.sweep.outcome import METRIC_PREFIX, StatedResult
from harness.sweep.runs import DEFAULTS, format_value
from harness.sweep.tables import SolverTable, error_prefix, validate
from solver.errors import InputError, suggest
from solver.filters.strategy import BUILT_IN
from solver.parameters import METHODS
from solver.plugins.loading import load_function
from solver.plugins.source import Source, find_source

_RESERVED_NAMES = (*BUILT_IN, *METHODS)
_PLACEHOLDER = re.compile(r"\{(\{[A-Za-z_]\w*\})\}|\{([A-Za-z_]\w*)\}")
"""Matches the placeholder `{name}`, and `{{name}}`, which stands for the literal text {name}."""
_PATH_PLACEHOLDERS = ("instance", "result", "python")
_TABLE, _FILES = "solver.json", "files"


@dataclass(frozen=True)
class Solver:
    """A checked `[solvers.NAME]` table, with the files and the code that it needs."""

    name: str
    table: SolverTable
    files: Mapping[str, Path]
    """The files that the solver needs, by their paths relative to the sweep file's folder."""
    source: Source | None
    """The code of the solver's `function`, or None if the solver is a command."""
    digest: str
    """A hash of the table, the files and the code. Run ids hold it, so its recipe never changes."""

    @classmethod
    def read(cls, name: str, keys: Mapping[str, Any], base: Path) -> "Solver":
        """Check the `keys` of a solver's table, whose paths are relative to the folder `base`."""
        if (
            not re.fullmatch(r"\w[\w.+-]*", name)
            or name.lower().removesuffix("+") in _RESERVED_NAMES
        ):
            raise InputError(
                "a solver's name must be one word, and not that of a strategy or method."
            )
        if isinstance(keys.get("command"), str):
            raise InputError(
                'command must be a list, such as ["glpsol", "{instance}"]: no shell splits it.'
            )
        table = validate(SolverTable, keys)
        if bool(table.command) == bool(table.function):
            raise InputError("a solver needs either command or function, but not both.")
        with error_prefix("files"):
            files = _find_files(table.files, base)
        table = table.model_copy(update={"files": list(files)})
        _check_patterns(table.patterns)
        _check_outputs(table.outputs)
        if table.command:
            _check_command(table, base)
        source = find_source(table.function, [base], "function") if table.function else None
        contents = [instances.content_hash([path]) for path in files.values()]
        identity = [table.model_dump(exclude_defaults=True), contents, source and source.digest]
        digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()
        return cls(name, table, files, source, digest)

    @classmethod
    def from_copy(cls, name: str, folder: Path) -> "Solver":
        """Read the solver that `copy_to` wrote into `folder`."""
        return cls.read(name, json.loads((folder / _TABLE).read_bytes()), folder / _FILES)

    def copy_to(self, folder: Path) -> None:
        (folder / _TABLE).write_text(self.table.model_dump_json(exclude_defaults=True), "utf-8")
        self.copy_files(folder / _FILES)
        if self.source:
            self.source.copy_to(folder / _FILES)

    def copy_files(self, folder: Path) -> None:
        for name, path in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, folder / name)
            (folder / name).chmod(0o755)  # One of them may be the program.

    @cached_property
    def function(self) -> Any:
        """The solver's Python function, imported on first use, or None for a command."""
        return self.source and load_function(self.source)

    @cached_property
    def reads(self) -> tuple[str, ...]:
        """The parameters that the solver is given, as placeholders or as function arguments."""
        if self.source is None:
            return tuple(name for name in _placeholders(self.table.command) if name in DEFAULTS)
        try:
            _, *arguments = inspect.signature(self.function).parameters.values()
        except (TypeError, ValueError):
            raise InputError(
                f"{self.source.target} must be a function of the instance's path."
            ) from None
        for each in arguments:
            is_needed = each.default is each.empty and each.kind is not each.VAR_KEYWORD
            if is_needed and each.name not in DEFAULTS:
                raise InputError(
                    f"{self.source.target} takes {each.name!r}, which is not a parameter. "
                    + suggest(each.name, DEFAULTS, "Write it like solve(path, time_limit, seed).")
                )
        return tuple(each.name for each in arguments if each.name in DEFAULTS)

    @property
    def guesses_status(self) -> bool:
        """Whether the solver cannot report a status, so that the worker has to infer one."""
        command, patterns = self.table.command, self.table.patterns
        return bool(command) and "status" not in patterns and "result" not in _placeholders(command)

    def arguments(self, values: Mapping[str, Any]) -> list[str]:
        """Fill the command's placeholders from `values`. Braces in a value are not expanded."""

        def fill(found: re.Match[str]) -> str:
            return found[1] or ("" if values[found[2]] is None else format_value(values[found[2]]))

        return [_PLACEHOLDER.sub(fill, word) for word in self.table.command]

    def check_program(self) -> None:
        """Raise an InputError if this machine lacks the command's program."""
        for program in self.table.command[:1]:
            is_given = posixpath.normpath(program) in self.files and "/" in program
            if not (is_given or _placeholders([program]) or shutil.which(program)):
                raise InputError(
                    f"[solvers.{self.name}]: this machine has no program {program!r}. Give its "
                    'full path, or write "./NAME" and list NAME under files.'
                )


def _placeholders(command: list[str]) -> list[str]:
    return [found[2] for word in command for found in _PLACEHOLDER.finditer(word) if found[2]]


def _find_files(patterns: list[str], base: Path) -> dict[str, Path]:
    files = {}
    matches = (instances.matching_files(pattern.strip(), base) for pattern in patterns)
    for path in chain.from_iterable(matches):
        name = Path(os.path.relpath(path, base))
        if name.parts[0] == "..":
            raise InputError(f"{path} is not below the sweep file's folder. Link it into there.")
        if "__pycache__" not in name.parts:
            files[name.as_posix()] = path
    return dict(sorted(files.items()))


def _check_command(table: SolverTable, base: Path) -> None:
    names, known = _placeholders(table.command), (*_PATH_PLACEHOLDERS, *DEFAULTS)
    for name in names:
        if name not in known:
            hint = suggest(name, known, "Use {instance}, {result}, {python} or a parameter.")
            raise InputError(
                f"{{{name}}} is not a placeholder. {hint} To pass it as text, write {{{{{name}}}}}."
            )
    if "instance" not in names:
        raise InputError("the command has no {instance}, so it is never told which file to solve.")
    if "result" not in names and not table.patterns:
        raise InputError(
            "the solver cannot report its answer. Give the command a {result} file to write, "
            "or give it patterns that find the answer in its output."
        )
    for word in table.command:
        if "\0" in word:
            raise InputError(f"{word!r} cannot be an argument: it holds a NUL character.")
        is_local = not word.startswith("/") and os.path.isfile(base / word)  # noqa: PTH113
        if is_local and posixpath.normpath(word) not in table.files:
            raise InputError(
                f"the command uses {word}, but runs in a scratch folder. Add "
                f"{json.dumps(word)} to files, so that it is copied there."
            )


def _check_outputs(patterns: list[str]) -> None:
    for pattern in patterns:
        path = PureWindowsPath(pattern)  # It knows both kinds of separator.
        is_misused = any("**" in part and part != "**" for part in path.parts)
        if path.anchor or not path.parts or ".." in path.parts or is_misused or "\0" in pattern:
            raise InputError(
                f"outputs: {pattern!r} must name files in the solver's working folder, as "
                '"plan.sol" and "logs/**/*.txt" do.'
            )


def _check_patterns(patterns: Mapping[str, str]) -> None:
    for name, pattern in patterns.items():
        if name not in StatedResult.model_fields and not re.fullmatch(rf"{METRIC_PREFIX}\w+", name):
            own = f"To keep it as a metric of the solver's own, write {METRIC_PREFIX}{name}."
            hint = suggest(name, StatedResult.model_fields, own)
            raise InputError(f"patterns: unknown {name!r}. {hint}")
        try:
            groups = re.compile(pattern).groups
        except re.error as error:
            raise InputError(f"patterns.{name} holds no regular expression: {error}.") from None
        if groups > 1:
            raise InputError(f"patterns.{name} may have one (group). Write others as (?:...).")
