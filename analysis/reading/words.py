"""Normalises cells to text, so that equal values are spelt alike."""

import re
import unicodedata

import numpy as np
import pandas as pd

_INVISIBLE = re.compile(r"\u200b|\x1b\[[\d;]*m")
_SPACE_OR_CONTROL = re.compile(r"[\s\x00-\x1f\x7f-\x9f]+")
_NAMES = ("instance", "strategy", "config", "run_id", "instance_hash")


def letters(word: object) -> str:
    """The word in lower case, without spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", tidy(word)).casefold())


def tidy(value: object) -> str:
    """The value as one line of text, without control characters and colour codes."""
    text = _INVISIBLE.sub("", unicodedata.normalize("NFC", str(value)))
    return _SPACE_OR_CONTROL.sub(" ", text).strip()


def texts(column: pd.Series, name: str) -> pd.Series:
    """Each cell of our column `name` as one line of text, with "" for an absent value."""
    codes, distinct = pd.factorize(column.astype(object))
    is_name = name in _NAMES or name.endswith(("version", "revision"))
    spelt = [_text(value, is_name) for value in distinct]
    return pd.Series(np.array([*spelt, ""], dtype=object)[codes], index=column.index, dtype=object)


def _text(value: object, is_name: bool) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if is_name and isinstance(value, str):
        # Undo the apostrophe that keeps a spreadsheet from reading a name as a formula.
        return re.sub(r"^'(?=[=+@-])", "", tidy(value))
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", tidy(value))
