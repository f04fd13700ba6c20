"""Warn of what a function uses in this session, but a run's id cannot see.

A change to such a thing launches nothing, so old results would pass for new ones.
"""

import ast
import os
import reprlib
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from solver.plugins.loading import name_of
from solver.plugins.saved import is_from_session, nested_code, parts
from solver.plugins.source import Source


def changed_constants(source: Source) -> Iterator[str]:
    """Warn of each constant in the files of `source` that has another value in this session.

    The files are read and not run again, so only values that are written out are compared.
    """
    for name, file in source.files.items():
        module = sys.modules.get(name)
        loaded_from = getattr(module, "__file__", None)
        if file.suffix != ".py" or not loaded_from or Path(loaded_from).resolve() != file.resolve():
            continue
        for label, written, held in _constants(ast.parse(file.read_bytes()).body, module, name):
            if not _is_same(written, held):
                yield (
                    f"Caution: {label} is {reprlib.repr(held)} in this session, but the sweep runs "
                    f"{file.name} as it is written, with {reprlib.repr(written)}. To vary a value, "
                    "edit the file or use filter_options."
                )


def _constants(body: list[ast.stmt], owner: Any, prefix: str) -> Iterator[tuple[str, Any, Any]]:
    """Yield the dotted name, the written value and the present value of each constant."""
    # What other statements touch at import may rightly differ from its first value.
    mentions = Counter(
        node.id
        for statement in body
        if not isinstance(statement, ast.FunctionDef | ast.ClassDef)
        for node in _without_plain_reads(statement)
        if isinstance(node, ast.Name)
    )
    held = getattr(owner, "__dict__", {})
    for statement in body:
        match statement:
            case ast.ClassDef(name=name) if type(held.get(name)) is type:
                yield from _constants(statement.body, held[name], f"{prefix}.{name}")
            case (
                ast.Assign(targets=[ast.Name(id=name)], value=value)
                | ast.AnnAssign(target=ast.Name(id=name), value=ast.expr() as value)
            ) if mentions[name] == 1 and name in held:
                with suppress(ValueError, TypeError):
                    written = _literal(value)
                    is_filled_later = written in ([], {}, set())
                    if not is_filled_later and not hasattr(held[name], "__set__"):
                        yield f"{prefix}.{name}", written, held[name]


def _without_plain_reads(statement: ast.stmt) -> Iterator[ast.AST]:
    """The nodes of a statement, without the right-hand side of an assignment."""
    roots = statement.targets if isinstance(statement, ast.Assign) else [statement]
    return (node for root in roots for node in ast.walk(root))


def _literal(node: ast.expr) -> Any:
    """The value of a literal or of `np.array(literal)`. Anything else raises a ValueError."""
    match node:
        case ast.Call(ast.Attribute(ast.Name("np" | "numpy"), "array"), [values], []):
            return ast.literal_eval(values)
    return ast.literal_eval(node)


def _is_same(written: Any, held: Any) -> bool:
    try:
        if isinstance(held, np.ndarray):
            return np.array_equal(written, held)
        return bool(written == held)
    except (ValueError, TypeError):
        return False


def named_files(function: Any) -> Iterator[str]:
    """Warn of each file whose path is in the code or the variables of `function`."""
    for path in dict.fromkeys(_texts(function)):
        # Unlike Path.is_file, this takes a text that is too long for a path.
        if Path(path).suffix and os.path.isfile(path):  # noqa: PTH113
            yield (
                f"Caution: {name_of(function)} names the file {path}, whose content is no part of "
                "a run's id. If it reads the file and that changes, the old results will be shown "
                "as if they were new. List the file under filter_files or problem_files."
            )


def _texts(function: Any) -> Iterator[str]:
    """Every text and path that the user's own code holds, starting from `function`."""
    waiting, seen = [function], {}
    while waiting:
        value = waiting.pop()
        if isinstance(value, str | Path):
            yield str(value)
        elif id(value) not in seen and is_from_session(value):
            seen[id(value)] = value
            waiting += [part for name, part in parts(value) if name != "__file__"]
            if isinstance(value, FunctionType):
                waiting += [each for code in nested_code(value.__code__) for each in code.co_consts]
