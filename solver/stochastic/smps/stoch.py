"""The stoch file: independent distributions, each over some of the core's numbers."""

from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from math import inf, isnan, prod
from operator import add, mul
from pathlib import Path
from typing import NamedTuple

from solver.stochastic.sampling import PROBABILITY_SLACK
from solver.stochastic.smps.core import INTEGER_BOUNDS, VALUED_BOUNDS, Core
from solver.stochastic.smps.sections import LineHandler, SectionReader, Words, is_number
from solver.stochastic.smps.stages import Stages

Element = tuple[str, int, int]
"""One number of the core: its kind ("entry", "rhs", "lower" or "upper"), its row and its column.
−1 stands for no row, or no column."""

_MODES = {"REPLACE": lambda _, value: value, "ADD": add, "MULTIPLY": mul}


class Outcome(NamedTuple):
    """One outcome of a distribution. What it leaves out is as in its parent, or in the core."""

    probability: float
    parent: int | None
    """The index of an earlier outcome."""
    values: dict[int, float]
    """By the element's index in `Distribution.elements`."""


@dataclass(slots=True)
class Distribution:
    """That of one INDEP element, of one block, or of the whole list of scenarios."""

    line: int
    elements: dict[Element, int] = field(default_factory=dict)
    """The numbers that are random, each with its index."""
    outcomes: list[Outcome] = field(default_factory=list)

    @property
    def probabilities(self) -> list[float]:
        return [outcome.probability for outcome in self.outcomes]


class _Target(NamedTuple):
    """An element that a line sets, with its value in the core."""

    element: Element
    in_core: float
    is_second_stage: bool


def read_distributions(
    path: Path, core: Core, stages: Stages, notices: list[str]
) -> list[Distribution]:
    """Read a stoch file. No two of the distributions that it returns share an element."""
    reader = _StochReader(path, core, stages, notices)
    reader.read()
    return reader.finish()


class _StochReader(SectionReader):
    SECTIONS = ("STOCH", "NAME", "INDEP", "BLOCKS", "SCENARIOS")

    def __init__(self, path: Path, core: Core, stages: Stages, notices: list[str]) -> None:
        super().__init__(path, notices)
        self._core, self._stages = core, stages
        self._distributions: dict[object, Distribution] = {}
        self._current: Distribution | None = None
        """The distribution whose last outcome is being read."""
        self._scenario_index: dict[str, int] = {}
        self._targets: dict[tuple[str, str], _Target] = {}
        self._mode = "REPLACE"
        self._rhs_name = self._second_period = ""
        """What this file calls them, which may differ from the other two files."""

    def begin_section(self, options: Words) -> LineHandler:
        if self.section in ("STOCH", "NAME"):
            return self._below_title
        options = [word.upper() for word in options]
        if unknown := [word for word in options if word not in ("DISCRETE", *_MODES)]:
            self.refuse(f"{unknown[0][:40]} is not read. List the outcomes, as DISCRETE.")
        modes = set(options) & set(_MODES) or {"REPLACE"}
        if len(modes) > 1:
            self.refuse("a section takes only one of REPLACE, ADD and MULTIPLY.")
        self._mode, self._current = modes.pop(), None
        return self._independent if self.section == "INDEP" else self._joint

    def is_name(self, word: str) -> bool:
        known = self._core.rows, self._core.columns, self._scenario_index, self._stages.period_names
        return any(word in names for names in known)

    def is_data(self, words: Words) -> bool:
        core = self._core
        return (
            len(words) > 2
            and (words[0] in core.columns or words[0] == core.set_names.get("RHS"))
            and words[1] in core.rows
            and is_number(words[2])
        )

    def finish(self) -> list[Distribution]:
        """The distributions, once their probabilities and their independence are checked."""
        distributions = list(self._distributions.values())
        totals = [sum(each.probabilities) for each in distributions]
        random: set[Element] = set()
        for each, total in zip(distributions, totals, strict=True):
            if abs(total - 1) > PROBABILITY_SLACK:
                self.refuse(f"the probabilities from here on sum to {total:.6g}, not 1.", each.line)
            if not random.isdisjoint(each.elements):
                self.refuse(
                    "this sets a number that an earlier distribution sets. Keep one.", each.line
                )
            random.update(each.elements)
        if abs(prod(totals) - 1) > PROBABILITY_SLACK:
            self.refuse(
                f"the probabilities of all scenarios sum to {prod(totals):.6g}, since those of "
                "the distributions are rounded. Write more digits.",
                distributions[0].line,
            )
        if rounded := sum(abs(total - 1) > 1e-6 for total in totals):
            self.notices.append(
                f"Distributions that do not quite sum to 1 are taken as written: {rounded}."
            )
        if not distributions:
            self.notices.append(
                f"{self.path.name} lists nothing random, so the core is the only scenario."
            )
        return distributions

    def _below_title(self, words: Words) -> None:
        self.refuse("data must follow one of the sections INDEP, BLOCKS and SCENARIOS.")

    def _independent(self, words: Words) -> None:
        """A line of INDEP, which is a whole outcome."""
        at = 3 if self._is_bound(words) else 2
        period = words[at + 1 : -1]
        if not self._is_period(period):
            self.expect(words, (at + 2, at + 3), "COLUMN ROW VALUE [PERIOD] PROBABILITY")
            if period and period[0] in self._core.rows and not period[0].isdecimal():
                self.refuse("INDEP takes one value on a line, then its period and its probability.")
        targets = self._bound_targets(words) if at == 3 else [self._target(words[0], words[1])]
        key = tuple(target.element for target in targets)
        self._begin_outcome(key, words[-1], None, period)
        for target in targets:
            self._set(target, words[at])

    def _joint(self, words: Words) -> None:
        """A line of BLOCKS or SCENARIOS, which begins an outcome or gives values for it."""
        code = self.section[:2]
        if words[0].upper() == code and not self._is_entry(words):
            (self._block if code == "BL" else self._scenario)(words)
        elif self._current is None:
            self.refuse(f"data comes before the first {code} line.")
        elif self._is_bound(words):
            self.expect(words, (4,), "KIND SET COLUMN VALUE")
            for target in self._bound_targets(words):
                self._set(target, words[3])
        else:
            self.expect(words, (3, 5), "COLUMN ROW VALUE [ROW VALUE]")
            self._set(self._target(words[0], words[1]), words[2])
            if len(words) == 5:
                self._set(self._target(words[0], words[3]), words[4])

    def _block(self, words: Words) -> None:
        """What a block's later outcomes leave out is as in its first."""
        period = words[2:-1]
        if not self._is_period(period):
            self.expect(words, (3, 4), "BL NAME [PERIOD] PROBABILITY")
        key = "block", words[1]
        self._begin_outcome(key, words[-1], 0 if key in self._distributions else None, period)

    def _scenario(self, words: Words) -> None:
        period = words[4:]
        if not self._is_period(period):
            if self._is_period(period[:-1]) and is_number(period[-1]):
                self.note_once(
                    "scenario bound",
                    "the number after the period is not used. SCIP reads it as a lower bound on "
                    "the scenario's cost.",
                )
                period = period[:-1]
            else:
                self.expect(words, (4, 5), "SC NAME PARENT PROBABILITY [PERIOD]")
        name, parent = (word.strip("'") for word in words[1:3])
        known = self._scenario_index
        if name in known:
            self.refuse(f"there is a scenario {name[:40]!r} already. Rename one.")
        if parent not in known and parent.upper() != "ROOT":
            self.refuse(f"the parent {parent[:40]!r} must be ROOT or an earlier scenario.")
        self._begin_outcome("scenarios", words[3], known.get(parent), period)
        known[name] = len(known)

    def _begin_outcome(self, key: object, odds: str, parent: int | None, period: Words) -> None:
        probability = self.number(odds)
        if not 0 <= probability <= 1 + PROBABILITY_SLACK:
            self.refuse(f"the probability {probability:g} must lie between 0 and 1.")
        if key not in self._distributions:
            self._distributions[key] = Distribution(self.line)
        elif period:  # A first outcome branches from nothing, so its period says nothing.
            self._check_period(" ".join(period))
        self._current = self._distributions[key]
        self._current.outcomes.append(Outcome(probability, parent, {}))

    def _is_period(self, words: Words) -> bool:
        return bool(words) and " ".join(words) in self._stages.period_names

    def _check_period(self, name: str) -> None:
        """Outcomes must differ from the second period on: no earlier, and in no third one."""
        if name.upper() == self._second_period.upper():
            return
        first, second = self._stages.period_names
        if name.upper() == first.upper() != second.upper():
            self.refuse(
                f"this outcome branches off in the first period, {first[:40]!r}, so it would have "
                f"a first stage of its own. In a two-stage problem it branches in {second[:40]!r}."
            )
        if self._second_period:
            self.refuse(
                f"this outcome branches off in the period {name[:40]!r}, and an earlier one in "
                f"{self._second_period[:40]!r}. Only two stages are solved."
            )
        if name.upper() != second.upper():
            self.note_once(
                "period", f"the time file has no period {name[:40]!r}. It is read as the second."
            )
        self._second_period = name

    def _is_entry(self, words: Words) -> bool:
        """Whether a line starts with a column and a row, even a column named SC or UP."""
        return len(words) > 1 and words[0] in self._core.columns and words[1] in self._core.rows

    def _is_bound(self, words: Words) -> bool:
        return (
            len(words) > 3
            and words[0].upper() in VALUED_BOUNDS
            and words[2] in self._core.columns
            and not self._is_entry(words)
        )

    def _bound_targets(self, words: Words) -> list[_Target]:
        core, kind, column = self._core, words[0].upper(), self._core.columns[words[2]]
        if kind in INTEGER_BOUNDS and column not in core.integer:
            self.refuse(f"{kind} is for integer columns, and the core has this one continuous.")
        in_core = {"lower": core.lower.get(column, 0.0), "upper": core.upper.get(column, inf)}
        is_second_stage = bool(self._stages.second_columns[column])
        return [
            _Target((side, -1, column), in_core[side], is_second_stage)
            for side in VALUED_BOUNDS[kind]
        ]

    def _target(self, name: str, row_name: str) -> _Target:
        """The matrix entry, cost or right-hand side that two names stand for."""
        if known := self._targets.get((name, row_name)):
            return known
        core, stages = self._core, self._stages
        row = self.find(row_name, core.rows, "row")
        if name == core.set_names.get("RANGES") != core.set_names.get("RHS", "RHS"):
            self.refuse("ranges cannot be random. Write the row as two inequalities.")
        if name in core.columns:
            if name == core.set_names.get("RHS"):
                self.refuse(f"{name[:40]!r} is both a column and the right-hand side. Rename one.")
            column = core.columns[name]
            stage = (
                stages.second_columns[column] if row == core.objective else stages.second_rows[row]
            )
            target = _Target(("entry", row, column), core.coefficient(row, column), bool(stage))
        else:
            self._check_rhs_name(name)
            target = _Target(
                ("rhs", row, -1), core.rhs.get(row, 0.0), bool(stages.second_rows[row])
            )
        self._targets[name, row_name] = target
        return target

    def _check_rhs_name(self, name: str) -> None:
        """Refuse a name that is no column, unless it can only mean the right-hand side."""
        columns, in_core = self._core.columns, self._core.set_names.get("RHS")
        if name.upper() == self._rhs_name.upper():
            return
        is_usual = name.upper() in ("RHS", (in_core or "RHS").upper())
        is_customary = name.upper().startswith("RHS") or name.upper() in ("RIGHT", "B")
        if self._rhs_name or not (
            is_usual or ((is_customary or in_core is None) and not _resembles(name, columns))
        ):
            rhs = self._rhs_name or in_core or "RHS"
            self.find(name, columns, f"column, nor the right-hand side {rhs[:40]!r}")
        if not is_usual:
            self.note_once(
                "rhs", f"{name[:40]!r} is no column, so it is read as the right-hand side."
            )
        self._rhs_name = name

    def _set(self, target: _Target, word: str) -> None:
        element, in_core, is_second_stage = target
        value = self.number(word, may_be_infinite=element[0] != "entry")
        if self._mode != "REPLACE":
            value = _MODES[self._mode](in_core, value)
        if isnan(value) or (element[0] == "rhs" and not self._core.allows_rhs(element[1], value)):
            self.refuse(f"this makes a right-hand side or a bound {value}, which nothing can meet.")
        if not is_second_stage:
            if value != in_core:
                self.refuse("this number belongs to the first stage, so it cannot be random.")
            return
        assert self._current is not None
        elements, values = self._current.elements, self._current.outcomes[-1].values
        index = elements.setdefault(element, len(elements))
        if index in values and (values[index] != value or self._mode != "REPLACE"):
            self.refuse("this outcome has a value for this number already. Keep one.")
        values[index] = value


def _resembles(name: str, names: dict[str, int]) -> bool:
    """Whether `name` could be a slip for one of `names`."""
    folded = [each.casefold() for each in names]
    return name.casefold() in folded or bool(
        get_close_matches(name[:80].casefold(), islice(folded, 5000), n=1)
    )
