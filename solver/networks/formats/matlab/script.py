"""Interpret a MATLAB case file, to get the tables that running it would give.

Each statement is either understood, or cannot change the wanted tables, or is refused.
"""

import re
from array import array
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from solver.networks.formats.matlab.constants import INDEX_FUNCTIONS
from solver.networks.formats.matlab.expressions import (
    Budget,
    NotUnderstoodError,
    Value,
    evaluate,
    evaluate_subscripts,
)
from solver.networks.formats.matlab.statements import Statement, statements
from solver.networks.formats.tables import LineError, Table, clamp_extremes

_NUMBER = r"[+-]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[ed][+-]?[0-9]++)?|inf|nan)"
_ROW = re.compile(rf"(?:{_NUMBER}(?:\s*+,\s*+|\s++|$))*+", re.IGNORECASE)
_HEADER = re.compile(r"function\s*+(?:\[\s*+(\w++)\s*+\]|(\w++)|\[[\w\s,]*+\])\s*+=")
_ASSIGNMENT = re.compile(
    r"(\[[\w\s,~]*+\]|\w++(?:\.\w++)*+)\s*+([({](?:[=~!<>]=|[^=])*+)?=(?!=)\s*+"
)
_HIDDEN_EFFECT = re.compile(r"\b(?:eval|evalc|evalin|assignin|feval)\b")
_KEYWORD = re.compile(
    r"(if|elseif|else|(?:par)?for|while|switch|try|end(?:if|for|while|switch|function)?|return)\b"
)


def read_tables(text: str, wanted: Collection[str]) -> tuple[dict[str, Table], set[str]]:
    """The `wanted` fields of the struct that the function returns, and the names of the others.

    A scalar is a 1 × 1 table. A function that returns several variables instead of a struct is
    a version 1 case, and is given that `version`.
    """
    script = _Script(wanted, Budget(len(text)))
    for statement in script.reached(statements(text)):
        script.interpret(statement)
    return script.tables, script.others


class _Script:
    def __init__(self, wanted: Collection[str], budget: Budget) -> None:
        self.tables: dict[str, Table] = {}
        self.others: set[str] = set()
        self._wanted, self._budget = wanted, budget
        self._prefix = "mpc."
        self._variables: dict[str, Value | str] = {}
        """A string says why a value was not understood, which matters only if it is used."""

    def reached(self, everything: Iterator[Statement]) -> Iterator[Statement]:
        """The statements that MATLAB would run. Each must be interpreted before the next is."""
        blocks: list[str] = []  # Each open block is "running", "untaken" so far, or "skipped".
        for index, statement in enumerate(everything):
            self._budget.begin_statement()
            line, code = statement[0]
            found = _KEYWORD.match(code)
            word, rest = (found[1], code[found.end() :].strip()) if found else ("", code)
            running = not blocks or blocks[-1] == "running"
            if index == 0 and (header := _HEADER.match(code)):
                self._prefix = f"{struct}." if (struct := header[1] or header[2]) else ""
                if not struct:
                    self.tables["version"] = Table.of("version", np.ones((1, 1)), line)
            elif word.startswith("end"):
                del blocks[-1:]
            elif word in ("else", "elseif") and blocks:
                if blocks[-1] != "untaken":
                    blocks[-1] = "skipped"
                elif word == "else" or self._holds(rest, statement):
                    blocks[-1] = "running"
                if word == "else" and rest:
                    raise _code_error(statement, "needs a new line after its else")
            elif not running:
                if word not in ("", "return"):
                    blocks.append("skipped")
            elif word == "if":
                blocks.append("running" if self._holds(rest, statement) else "untaken")
            elif word == "return":
                return
            else:
                yield statement
        if blocks:
            raise LineError(line, "an if block is never closed with end. Is the file cut short?")

    def interpret(self, statement: Statement) -> None:
        """Apply an assignment to the tables or the variables. Anything else raises LineError."""
        line, code = statement[0]
        if code.strip() == "define_constants":
            for numbers in INDEX_FUNCTIONS.values():
                self._variables |= {name: np.array([[float(n)]]) for name, n in numbers.items()}
            return
        assignment = _ASSIGNMENT.match(code)
        if not assignment or any(_HIDDEN_EFFECT.search(p) for _, p in statement if "(" in p):
            raise _code_error(statement, "is not a table, and may be code that changes one")
        target, subscripts = assignment[1], assignment[2]
        value = [(line, code[assignment.end() :]), *statement[1:]]
        if name := self._table_name(target):
            try:
                self.tables[name] = self._new_table(name, subscripts, value)
            except NotUnderstoodError as error:
                raise _code_error(statement, f"is code that sets {name}, and {error}") from None
        elif not self.tables and re.fullmatch(r"struct(\(\))?\s*", value[0][1]):
            return
        elif any(map(self._overlaps, re.findall(r"[\w.]+", target))):
            raise _code_error(statement, "is MATLAB code that changes the tables")
        else:
            self._set_variables(target, subscripts, value)

    def _set_variables(self, target: str, subscripts: str | None, value: Statement) -> None:
        names = re.findall(r"[\w.~]+", target)
        if target.startswith(self._prefix):
            self.others.add(target.removeprefix(self._prefix).partition(".")[0])
        values: list[Value] = []
        reason = ""
        if numbers := INDEX_FUNCTIONS.get(value[0][1].strip().removesuffix("()")):
            values = [np.array([[float(number)]]) for number in numbers.values()]
        elif len(names) == len(value) == 1 and not subscripts:
            try:
                values = [self._evaluate_to_keep(value[0][1]).copy()]
            except NotUnderstoodError as error:
                reason = f" ({str(error)[:200]})"
        for at, name in enumerate(names):
            self._store(name, values[at] if at < len(values) else reason)

    def _store(self, name: str, value: Value | str) -> None:
        old, self._variables[name] = self._variables.get(name), value
        self._budget.hold(getattr(value, "size", 0) - getattr(old, "size", 0))

    def _new_table(self, name: str, subscripts: str | None, value: Statement) -> Table:
        line, code = value[0][0], ";".join(piece for _, piece in value)
        if subscripts:
            return self._edit(name, subscripts, code)
        if re.fullmatch(r"zeros\(\s*0\s*,\s*\d+\s*\)|\{\s*\}", code):
            return Table.of(name, np.zeros((0, 0)), line)
        if code.startswith("{"):
            raise LineError(line, f"{name} is a cell array, where a matrix of numbers is needed.")
        if re.fullmatch(r"\[[^\[\]]*+\]", code):
            return self._written_table(name, value)
        code = code.strip("'") if name == "version" else code
        return Table.of(name, self._evaluate_to_keep(code), line)

    def _written_table(self, name: str, value: Statement) -> Table:
        """A table that is written out between one pair of brackets."""
        numbers, widths, lines = array("d"), array("q"), array("q")
        for line, piece in value:
            for text in filter(None, map(str.strip, piece.strip("[]").split(";"))):
                entries, height = self._rows(name, line, text)
                numbers.extend(entries)
                widths.extend([len(entries) // max(height, 1)] * height)
                lines.extend([line] * height)
        if not widths:
            return Table.of(name, np.zeros((0, 0)), value[0][0])
        usual = Counter(widths).most_common(1)[0][0]
        for row, width in enumerate(widths):
            if width != usual:
                raise LineError(
                    lines[row],
                    f"{name} row {row + 1} is ragged: it has {width} values where other rows have "
                    f"{usual}.",
                )
        rows = clamp_extremes(np.asarray(numbers).reshape(-1, usual))
        return Table(name, value[0][0], rows, np.asarray(lines))

    def _edit(self, name: str, subscripts: str, code: str) -> Table:
        """Assign to some entries in place, so that the time does not depend on the table's size."""
        if name not in self.tables:
            raise NotUnderstoodError("that table is not set yet")
        matrix, new = self.tables[name].rows, clamp_extremes(self._evaluate_to_keep(code))
        rows, columns = evaluate_subscripts(subscripts, self._lookup, self._budget, matrix)
        shape = rows.size, columns.size
        # MATLAB lets a row fill a column.
        if new.size != 1 and new.squeeze().shape != tuple(size for size in shape if size != 1):
            raise NotUnderstoodError("the sizes of its two sides differ")
        matrix[rows, columns] = new if new.size == 1 else new.reshape(shape)
        return self.tables[name]

    def _rows(self, name: str, line: int, text: str) -> tuple[Sequence[float], int]:
        """The entries between two semicolons of a table, and the number of rows that they fill.

        That is nearly always one row of plain numbers, but a variable may stand for many rows.
        """
        if "," in text and "." not in text and re.search(r"\d\s++-?\d++,\d", text):
            raise LineError(
                line,
                f"{name} seems to have decimal commas. Write 0.5, not 0,5, and use one kind of "
                "separator in a row.",
            )
        if _ROW.fullmatch(text):
            return list(map(float, text.lower().replace("d", "e").replace(",", " ").split())), 1
        try:
            rows = evaluate(f"[{text}]", self._lookup, self._budget)
        except NotUnderstoodError as error:
            raise LineError(
                line, f"this row of {name} is not numbers or arithmetic: {error}."
            ) from None
        return array("d", rows.astype(float).tobytes()), len(rows)

    def _evaluate_to_keep(self, code: str) -> Value:
        """The value of `code`, with the budget charged for the copy that the caller makes."""
        value = evaluate(code, self._lookup, self._budget)
        self._budget.spend(value.size)
        return value

    def _holds(self, condition: str, statement: Statement) -> bool:
        try:
            value = self._evaluate_to_keep(condition)
        except NotUnderstoodError as error:
            raise _code_error(statement, f"is code that may change a table, and {error}") from None
        return bool(value.size and value.all())

    def _lookup(self, variable: str) -> Value | None:
        if (name := self._table_name(variable)) in self.tables:
            return self.tables[name].rows
        value = self._variables.get(variable)
        if isinstance(value, str):
            raise NotUnderstoodError(f"the value of {variable[:40]!r} is not understood{value}")
        return value

    def _table_name(self, variable: str) -> str:
        """The wanted table that `variable` is, such as "bus" for mpc.bus, or an empty string."""
        name = variable.removeprefix(self._prefix)
        return name if variable.startswith(self._prefix) and name in self._wanted else ""

    def _overlaps(self, variable: str) -> bool:
        """Whether `variable` is the struct, a wanted table, or a part of one."""
        if not f"{variable}.".startswith(self._prefix):
            return False
        field = variable[len(self._prefix) :].partition(".")[0]
        return not field or field in self._wanted


def _code_error(statement: Statement, what: str) -> LineError:
    line, code = statement[0]
    words = " ".join(code.split())
    return LineError(
        line,
        f"{words if len(words) <= 60 else words[:57] + '...'!r} {what}. Code is never run: load "
        "the case in MATPOWER and write it out with savecase.",
    )
