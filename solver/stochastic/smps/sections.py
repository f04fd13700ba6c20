"""What the core, time and stoch files have in common: sections, comments, names and numbers."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import islice
from math import copysign, inf
from pathlib import Path
from typing import NoReturn

from solver.errors import InputError, suggest
from solver.support.memory import require_gb
from solver.support.text import read_text
from solver.support.tolerances import HUGE

Words = list[str]
LineHandler = Callable[[Words], None]

ONLY_LINEAR = "cutsweep solves models with linear rows and one linear objective."
"""The sentence that ends the refusal of any other kind of model."""

_NUMBER = re.compile(
    r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:[ed][+-]?\d++)?|inf(?:inity)?)", re.I | re.A
)
_END = ("ENDATA", "ENDDATA")
_BARE_HEADINGS = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
_OPTIONS = {"DISCRETE", "REPLACE", "ADD", "MULTIPLY", "IMPLICIT", "EXPLICIT", "LP", "IP"}
_OPTIONS |= {"MIN", "MAX", "MINIMIZE", "MAXIMIZE"}
_UNSUPPORTED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), "quadratic terms"),
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets (SOS)"),
    **dict.fromkeys(("CHANCE", "ICC"), "chance constraints"),
    **dict.fromkeys(("SIMPLE", "ROBUST", "PLINQUAD"), "penalty functions"),
    "PWLOBJ": "a piecewise-linear objective",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "CSECTION": "conic constraints",
    "LAZYCONS": "lazy constraints",
}
_BYTES_PER_CHARACTER = 16
"""The memory that reading takes. The names of a core file with short lines cost the most."""


class SectionReader(ABC):
    """Reads one file line by line, and passes each data line to the handler of its section.

    A subclass lists its `SECTIONS`. It also says which words are names of the model, because the
    format does not tell a name that starts with `*` or `$` from a comment.
    """

    SECTIONS: tuple[str, ...]

    def __init__(self, path: Path, notices: list[str]) -> None:
        self.path, self.notices = path, notices
        self.section = ""
        self.line = 0
        self._noted: set[str] = set()

    @abstractmethod
    def begin_section(self, options: Words) -> LineHandler:
        """Start `self.section`, whose heading ends in `options`, and return its handler."""

    @abstractmethod
    def is_name(self, word: str) -> bool:
        """Whether `word` is a known name, such as that of a row or a column."""

    @abstractmethod
    def is_data(self, words: Words) -> bool:
        """Whether a line that might be a comment or a heading is valid data in this section."""

    def on_comment(self, text: str) -> None:  # noqa: B027
        """See a comment line. Most readers ignore it."""

    def on_missing_end(self) -> None:
        """Handle a file that has no ENDATA."""
        raise InputError(f"{self.path}: it does not end with ENDATA. Is the file cut short?")

    def read(self) -> None:
        """Read the whole file, or raise an InputError that names the line at fault."""
        encoding_notices: list[str] = []
        text = read_text(self.path, encoding_notices)
        size = f"{len(text) / 2**20:.0f} MB of text"
        require_gb(len(text) * _BYTES_PER_CHARACTER / 8, None, f"Reading {self.path}", size)
        keywords = {*self.SECTIONS, *_UNSUPPORTED, *_END}
        handle: LineHandler = self._refuse_data_before_sections
        lines = enumerate(_lines(text), start=1)
        for self.line, line in lines:
            words = line.split()
            if not words or (words[0][0] == "*" and self._is_comment(line, words)):
                continue
            if encoding_notices and not line.isascii():
                self.notices.append(encoding_notices.pop())
            if "$" in line:
                words = self._without_dollar_comment(words)
            first = words[0].upper()
            if first in _END:
                self._check_after_end(lines, keywords)
                return
            if (first in keywords or len(words) == 1) and self._is_heading(line, words, keywords):
                handle = self._begin(words)
            else:
                handle(words)
        self.on_missing_end()

    def refuse(self, cause: str, line: int | None = None) -> NoReturn:
        """Raise an InputError for `line`, or for the line that is being read."""
        raise InputError(f"{self.path}, line {line or self.line}: {cause}")

    def note_once(self, kind: str, text: str) -> None:
        """Add a notice for the current line, unless this file has one of the same `kind`."""
        if kind not in self._noted:
            self._noted.add(kind)
            self.notices.append(f"{self.path.name}, line {self.line}: {text}")

    def expect(self, words: Words, counts: Collection[int], form: str) -> None:
        """Refuse a line unless its number of words is one of `counts`."""
        if len(words) not in counts:
            self.refuse(f"this line must read {form}. A name cannot hold a space.")

    def number(self, word: str, *, may_be_infinite: bool = False) -> float:
        """The value of `word`. Fortran's 1D3 is a number, and from 1e20 on one is infinite."""
        try:
            value = float(word)
            if -HUGE < value < HUGE and word.isascii() and "_" not in word:
                return value
        except ValueError:
            pass
        if not is_number(word):
            self.refuse(f"{word[:40]!r} is not a number. Write one such as 1.5 or 2e-3.")
        value = float(word.lower().replace("d", "e"))
        if abs(value) >= HUGE and not may_be_infinite:
            self.refuse(
                f"{word[:40]} counts as infinite, which only a bound, a right-hand side or a "
                "range may be."
            )
        return value if abs(value) < HUGE else copysign(inf, value)

    def find(self, word: str, names: Mapping[str, int], kind: str) -> int:
        """The index of the name `word`. A refusal says that it is not a `kind`."""
        if word not in names:
            hint = suggest(word[:80], islice(names, 5000), otherwise="Check its spelling.")
            self.refuse(f"{word[:40]!r} is not a {kind}. {hint}")
        return names[word]

    def _is_comment(self, line: str, words: Words) -> bool:
        """A `*` in the first column starts a comment. An indented one may start a name."""
        if line[0] != "*" and words[0] != "*":
            words = self._without_dollar_comment(words)
            if self.is_data(words):
                self.note_once(
                    "star name",
                    f"{words[0][:40]!r} is read as a name. To make the line a comment, put its * "
                    "in the first column.",
                )
                return False
            if is_number(words[-1]):
                self.note_once(
                    "star comment",
                    "this indented line starts with * and is not valid data, so it is a comment.",
                )
        self.on_comment(line)
        return True

    def _without_dollar_comment(self, words: Words) -> Words:
        for at, word in enumerate(words[1:], start=1):
            # The second word may introduce a name, so only a lone $ starts a comment there.
            if word[0] == "$" and (at > 1 or word == "$") and not self.is_name(word):
                return words[:at]
        return words

    def _is_heading(self, line: str, words: Words, keywords: Collection[str]) -> bool:
        """Some writers indent headings and some indent nothing, so the words decide too."""
        first, options = words[0].upper(), {word.upper() for word in words[1:]}
        if self.is_data(words):
            return False
        if line[0].isspace():
            is_title = not self.section
            return first in keywords and (is_title or first in _UNSUPPORTED or options <= _OPTIONS)
        return not (first in _BARE_HEADINGS and len(words) > 2 and is_number(words[-1]))

    def _begin(self, words: Words) -> LineHandler:
        self.section = words[0].upper()
        if self.section in _UNSUPPORTED:
            self.refuse(
                f"the section {self.section} states {_UNSUPPORTED[self.section]}, which is not "
                f"supported. {ONLY_LINEAR}"
            )
        if self.section not in self.SECTIONS:
            self.refuse(f"the section {words[0][:40]!r} is not one of {', '.join(self.SECTIONS)}.")
        return self.begin_section(words[1:])

    def _refuse_data_before_sections(self, words: Words) -> None:
        self.refuse(f"the file must begin with a section such as {self.SECTIONS[0]}.")

    def _check_after_end(self, lines: Iterator[tuple[int, str]], keywords: Collection[str]) -> None:
        """Remarks may follow ENDATA. More of the model may not, as it would be left out."""
        end = self.line
        for self.line, line in lines:
            words = line.replace("\x1a", " ").split()
            if not words or words[0][0] == "*" or words[0].upper() in _END:
                continue
            is_entry = any(map(self.is_name, words[:3])) and any(map(is_number, words[1:]))
            if words[0] in keywords or words[0] in ("SC", "BL") or (is_entry and line[0].isspace()):
                self.refuse(
                    f"the model goes on after the ENDATA of line {end}. Move this part before "
                    "it, or remove this part."
                )
            self.note_once("after the end", "the text after ENDATA is ignored.")


def is_number(word: str) -> bool:
    """Whether `word` is a number as MPS files write them."""
    return _NUMBER.fullmatch(word) is not None


def _lines(text: str) -> Iterator[str]:
    """The lines of `text`, split a megabyte at a time so that they are never all in memory."""
    start = 0
    while (end := text.find("\n", start + 2**20)) >= 0:
        yield from text[start:end].split("\n")
        start = end + 1
    yield from text[start:].split("\n")
