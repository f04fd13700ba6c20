"""Read and write TOML, with errors that explain common mistakes."""

import json
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

import tomli_w

from solver.errors import InputError


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("not valid TOML: its brackets are nested too deeply.") from None
    except ValueError as error:
        # Text pasted from a web page or a mail has no-break spaces, which TOML refuses.
        if "\u00a0" in text:
            return parse_toml(text.replace("\u00a0", " "))
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:200] if place else ""
        raise InputError(f"not valid TOML: {error}. {_toml_hint(line)}\n  {line}".strip()) from None


def _toml_hint(line: str) -> str:
    if re.search("[“”‘’]", line):
        return 'Use straight quotes (").'
    if "\\" in line:
        return "Write paths with forward slashes."
    if re.search(r"\b(True|False|TRUE|FALSE)\b", line):
        return "Write true and false in lower case."
    return 'Write key = value, once per key, with text in "quotes" and lists in [brackets].'


def table_header(section: str, name: str) -> str:
    """Write `[section.name]` for a message, with quotes around a name that needs them."""
    key = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)
    return f"[{section}.{key}]"


def as_toml(table: Mapping[str, Any]) -> str:
    """Write a sweep that was given as a dict as TOML. Keys whose value is None are left out."""
    return tomli_w.dumps(_plain(table, ""))


def _plain(value: Any, key: str) -> Any:
    if hasattr(value, "tolist"):  # NumPy's and pandas' arrays and numbers.
        value = value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(k): _plain(v, str(k)) for k, v in value.items() if v is not None}
    if isinstance(value, Iterable):
        items = [_plain(item, key) for item in value]
        return sorted(items, key=str) if isinstance(value, set | frozenset) else items
    hint = 'Only a strategy or a problem may be a function. Elsewhere, write "module:name".'
    raise InputError(
        f"{key} holds {value!r}, which a sweep cannot store. "
        + (hint if callable(value) else "Use text, numbers, truth values, lists and dicts.")
    )
