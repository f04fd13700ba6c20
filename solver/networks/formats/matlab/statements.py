"""Split MATLAB text into statements, without its comments."""

import re
from collections.abc import Iterator

from solver.networks.formats.tables import LineError

Statement = list[tuple[int, str]]
"""The pieces of one statement, each with its line number."""

# A quote that follows a value is a transpose, not the start of a string.
_NOT_CODE = re.compile(r"""(?<![\w\])}.'])'(?:[^']|'')*+'|"[^"]*+"|[%#].*|\.\.\..*""")
_PUNCTUATION = re.compile(r"[\[\]{}();,]")
_BRACKET = re.compile(r"[\[\]{}()]")
_CLOSER = {"[": "]", "{": "}", "(": ")"}


def _code_lines(text: str) -> Iterator[tuple[int, str]]:
    """Lines with no comments, continuations joined, and no punctuation left inside strings."""

    def blank(match: re.Match[str]) -> str:
        if match[0][0] in "'\"":
            return "'" + re.sub(r"\W", "", match[0]) + "'"
        return "\n" if match[0][0] == "." else ""

    open_comments: list[int] = []
    pieces: list[str] = []
    start = 0
    for number, line in enumerate(text.split("\n"), start=1):
        if line.strip() in ("%{", "#{"):
            open_comments.append(number)
        elif open_comments:
            if line.strip() in ("%}", "#}"):
                open_comments.pop()
        elif not line.lstrip().startswith(("%", "#")):
            start = start if pieces else number
            pieces.append(
                _NOT_CODE.sub(blank, line) if re.search(r"""['"%#]|\.\.""", line) else line
            )
            if not pieces[-1].endswith("\n"):
                yield start, "".join(pieces)
                pieces = []
    if open_comments:
        raise LineError(open_comments[0], "this block comment is never closed with %}.")
    yield start, "".join(pieces)


def statements(text: str) -> Iterator[Statement]:
    """Split at each line end, semicolon and comma that is outside all brackets."""
    statement: Statement = []
    opened: list[tuple[int, str]] = []
    for number, code in _code_lines(text):
        start = 0
        in_table = opened and not _BRACKET.search(code)
        for mark in () if in_table else _PUNCTUATION.finditer(code + ";"):
            if mark[0] in _CLOSER:
                opened.append((number, mark[0]))
            elif mark[0] in _CLOSER.values():
                if not opened or _CLOSER[opened.pop()[1]] != mark[0]:
                    raise LineError(number, f"this {mark[0]!r} closes no bracket.")
            elif not opened:
                if piece := code[start : mark.start()].strip():
                    yield [*statement, (number, piece)]
                statement, start = [], mark.end()
        if opened:
            statement.append((number, code[start:].strip()))
    if opened:
        line, bracket = opened[0]
        raise LineError(line, f"this {bracket!r} is never closed. Is the file cut short?")
