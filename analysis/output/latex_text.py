"""Escapes any text for LaTeX."""

import re
import unicodedata
from functools import cache

_LONG_WORD = re.compile(r"(\S{25,})")

_SYMBOLS = {
    **{character: "\\" + character for character in "_%&#${}"},
    # These four would otherwise join a command before them, or form a ligature.
    **{character: "{" + character + "}" for character in "[*`'"},
    "-": "-{}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': r"\texttt{\char34}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "×": r"$\times$",
    "–": "--",
    "—": "---",
    "†": r"$\dagger$",
    "‡": r"$\ddagger$",
    "\u00a0": "~",
    "°": r"$^\circ$",
    "µ": r"$\mu$",
    **{
        letter: f"\\{command}{{}}"
        for letter, command in zip(
            "ßøØæÆœŒłŁı", ("ss", "o", "O", "ae", "AE", "oe", "OE", "l", "L", "i"), strict=True
        )
    },
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def escape(text: str) -> str:
    """LaTeX in ASCII that prints `text`. A character that pdflatex lacks prints as [U+4E2D]."""
    return "".join(map(_character, text))


@cache
def _character(character: str) -> str:
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character)
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    if "α" <= character <= "ω" and character not in "ος":
        name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name}$"
    return f"{{[}}U+{ord(character):04X}]"


def prose(text: str) -> str:
    """Like `escape`, but a long name may break across lines."""
    parts = _LONG_WORD.split(text)
    parts[::2] = map(escape, parts[::2])
    parts[1::2] = [r"\hspace{0pt plus 0.1pt}".join(map(_character, word)) for word in parts[1::2]]
    return "".join(parts)
