"""The words and sections that all three files are made of."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from math import copysign, inf
from pathlib import Path
from typing import NoReturn

from solver.errors import InputError, suggest
from solver.support.text import read_text
from solver.support.tolerances import HUGE

_NUMBER = re.compile(
    r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:[ed][+-]?\d++)?|inf(?:inity)?)", re.I | re.A
)


@dataclass(frozen=True, slots=True)
class Line:
    path: Path
    number: int
    words: list[str]

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{self.place}: {cause}")

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.number}"

    def needs(self, counts: Collection[int], form: str) -> None:
        if len(self.words) not in counts:
            self.refuse(f"this line must read {form}. A name cannot hold a space.")

    def value(self, position: int, *, infinite: bool = False) -> float:
        if not _NUMBER.fullmatch(word := self.words[position]):
            self.refuse(f"{word[:40]!r} is not a number. Write one such as 1.5 or 2e-3.")
        value = float(word.lower().replace("d", "e"))
        if abs(value) >= HUGE and not infinite:
            self.refuse(f"{word[:40]} is too large here. Only a bound may be infinite.")
        return value if abs(value) < HUGE else copysign(inf, value)

    def find(self, position: int, names: Mapping[str, int], kind: str) -> int:
        if (word := self.words[position]) not in names:
            hint = suggest(word[:80], islice(names, 5000), otherwise="The core file must list it.")
            self.refuse(f"{word[:40]!r} is not a {kind}. {hint}")
        return names[word]


def read_sections(
    path: Path, known: Collection[str], notices: list[str]
) -> Iterator[tuple[Line, list[Line]]]:
    """Each heading, which starts in the first column, with the lines below it."""
    guesses: list[str] = []
    sections: list[tuple[Line, list[Line]]] = []
    is_plain = True
    for number, text in enumerate(read_text(path, guesses).split("\n"), start=1):
        line = Line(path, number, text.split())
        if not line.words or text.lstrip().startswith("*"):
            continue
        is_plain &= text.isascii()
        if (name := line.words[0].upper()) == "ENDATA":
            notices += [] if is_plain else guesses
            return iter(sections)
        if not text[0].isspace():
            if name not in known:
                line.refuse(
                    f"the section {line.words[0][:40]!r} is not one of {', '.join(known)}. Remove "
                    "it, or indent the line if it is data."
                )
            sections.append((Line(path, number, [name, *line.words[1:]]), []))
        elif sections:
            sections[-1][1].append(line)
        else:
            line.refuse("data comes before any section. A section's name starts its line.")
    raise InputError(f"{path}: it does not end with ENDATA. Is the file cut short?")
