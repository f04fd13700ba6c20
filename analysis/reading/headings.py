"""Finds which of our columns each heading of a table stands for, and in what unit."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

from analysis.columns import ENVIRONMENT, FRACTIONS, KNOWN, REQUIRED, SECONDS
from analysis.errors import ResultsError
from analysis.labels import CHOICES_SHOWN
from analysis.options import Options
from analysis.reading.words import letters, tidy
from analysis.wording import listing

_SYNONYMS = {
    "instance": "problem, instance id, instance name, problem name, benchmark",
    "strategy": "solver, solver name, algorithm, algo, approach",
    "status": "run status, termination status, termination condition, model status",
    "time_s": "runtime, solve time, solving time, solution time, total time, wall time, "
    "wall clock, wall clock time, cpu time, elapsed, elapsed time, duration, seconds, secs",
    "seed": "random seed, repetition, replicate",
    "objective": "obj, obj val, objective value, primal bound",
    "bound": "dual bound, best bound, obj bound, objective bound",
    "gap": "mip gap, rel gap, relative gap",
    "nodes": "node count, bb nodes",
    "iterations": "iters",
}
_LAST_RESORTS = {
    "instance": "name, model, file, filename, case",
    "strategy": "method, configuration, config, setting, settings, variant, backend",
    "status": "result, outcome, termination, solver status, solved",
    "time_s": "cpu, par10",
    # In a table that also has a `strategy` column, `solver` is read as the back end.
    "backend": "solver",
}

_DESCRIPTIVE = ("solver_version", *ENVIRONMENT)
"""No result depends on these columns, so the first of two fitting headings will do."""

_TIME_UNITS = {
    unit: seconds
    for seconds, units in {
        1e-9: "ns",
        1e-6: "us μs microseconds",
        1e-3: "ms msec millis milliseconds",
        1.0: "s sec secs seconds",
        60.0: "min mins minutes",
        3600.0: "h hr hrs hours",
    }.items()
    for unit in units.split()
}
_UNITS = dict.fromkeys(SECONDS, _TIME_UNITS) | {
    name: dict.fromkeys(("%", "pct", "percent"), 0.01) for name in FRACTIONS
}
_WITH_UNIT = re.compile(r"(.+?)[\W_]*?(?:[\W_]in)?(?:[\W_]([^\W_]+)|(%))[)\]. ]*")

# How certain a match is, the most certain first. TOLD means that the user named the heading.
TOLD, _OWN_NAME, _WITHOUT_UNIT, _SYNONYM, LAST_RESORT = range(5)


class Match(NamedTuple):
    """One of our columns that a heading may stand for."""

    rank: int
    name: str
    scale: float = 1.0
    """The factor that converts the column's numbers to seconds, or to a fraction."""


def _meanings() -> dict[str, list[Match]]:
    spellings = [(name, _OWN_NAME, name) for name in KNOWN]
    spellings += [(name.removesuffix("_s"), _WITHOUT_UNIT, name) for name in SECONDS]
    for rank, table in ((_SYNONYM, _SYNONYMS), (LAST_RESORT, _LAST_RESORTS)):
        spellings += [(word, rank, name) for name in table for word in table[name].split(",")]
    meanings: dict[str, list[Match]] = {}
    for word, rank, name in spellings:
        meanings.setdefault(letters(word), []).append(Match(rank, name))
    return meanings


_MEANINGS = _meanings()
_LONGEST_HEADING = 200  # `_WITH_UNIT` backtracks, so it is shown no more of a heading than this.


@lru_cache(maxsize=1024)
def candidates(heading: str) -> list[Match]:
    """What a heading may stand for: "Runtime (ms)" is `time_s`, scaled by 0.001."""
    stem, unit = _split_unit(heading)
    with_unit = [
        Match(max(rank, _WITHOUT_UNIT) if scale != 1 else rank, name, scale)
        for rank, name, _ in _MEANINGS.get(letters(stem), [])
        if (scale := _UNITS.get(name, {}).get(unit))
    ]
    plain = _MEANINGS.get(letters(heading), [])
    return sorted(with_unit if unit == "%" else [*with_unit, *plain])


def scale_of(heading: str, name: str) -> float:
    """The conversion factor for the unit at the end of a heading of our column `name`, or 1."""
    return _UNITS.get(name, {}).get(_split_unit(heading)[1], 1.0)


def without_time_unit(heading: str) -> str:
    """The heading without a final unit in brackets, such as "(ms)". "greedy-h" keeps its "h"."""
    stem, unit = _split_unit(heading)
    return heading[: len(stem)] if unit in _TIME_UNITS and heading.endswith((")", "]")) else heading


def _split_unit(heading: str) -> tuple[str, str]:
    found = _WITH_UNIT.fullmatch(tidy(heading)[:_LONGEST_HEADING])
    return (found[1], (found[2] or found[3]).casefold()) if found else (heading, "")


def position_of(heading: str, headings: Sequence[str]) -> int | None:
    """The index of a heading that the user typed in any letter case and punctuation, or None."""
    for spell in (tidy, letters):
        spelt = [spell(other) for other in headings]
        if spell(heading) in spelt:
            return spelt.index(spell(heading))
    return None


def _possible_matches(headings: Sequence[str], options: Options) -> list[tuple[Match, int]]:
    """Every (match, index of its heading), the most certain first."""
    matches = [(match, at) for at, heading in enumerate(headings) for match in candidates(heading)]
    for name, heading in options.columns.items():
        if options.confirms_no(name):
            matches = [(match, at) for match, at in matches if match.name != name]
        elif (at := position_of(heading, headings)) is not None:
            matches.append((Match(TOLD, name, scale_of(headings[at], name)), at))
    return sorted(matches)


def possible_columns(headings: Sequence[str], options: Options) -> set[str]:
    return {match.name for match, _ in _possible_matches(headings, options)}


def match_headings(
    headings: Sequence[str], options: Options, source: str, taken: Collection[int] = ()
) -> dict[int, Match]:
    """Our columns among the headings, by index. The indices in `taken` match only if named.

    Raises ResultsError if two headings fit one column equally well.
    """
    _check_named_columns(headings, options, source)
    _refuse_two_row_header(headings, source)
    found: dict[int, Match] = {}
    holders: dict[str, int] = {}
    for match, at in _possible_matches(headings, options):
        if at in taken and match.rank != TOLD:
            continue
        holder = holders.get(match.name)
        # A heading such as `problem` or `method` is ours too, but a required column comes first.
        stands_in = match.name in REQUIRED and at in found and found[at].rank != TOLD
        if at in found and not stands_in:
            continue
        if holder is None:
            found[at], holders[match.name] = match, at
        elif match.name in _DESCRIPTIVE or (match.name not in REQUIRED and match.rank >= _SYNONYM):
            continue
        elif holder != at and holder in found and found[holder][:2] == match[:2]:
            raise ResultsError(
                f"{source} has two columns named {match.name}: {headings[holder]!r} and "
                f"{headings[at]!r}. Choose one with --column {match.name}=HEADING."
            )
    return found


def _check_named_columns(headings: Sequence[str], options: Options, source: str) -> None:
    for name, heading in options.columns.items():
        if name not in KNOWN:
            raise ResultsError(f"--column: {name!r} is none of {listing(KNOWN, len(KNOWN))}.")
        if position_of(heading, headings) is None and not options.confirms_no(name):
            raise no_such_heading(heading, headings, source)


def _refuse_two_row_header(headings: Sequence[str], source: str) -> None:
    """Headings such as "time, gap, time, gap" with no solver column have solvers' names above."""
    meanings = [{match.name for match in candidates(heading)} for heading in headings]
    times = [
        heading for heading, names in zip(headings, meanings, strict=True) if "time_s" in names
    ]
    if len(set(times)) < len(times) and not any("strategy" in names for names in meanings):
        raise two_row_header(source)


def two_row_header(source: str) -> ResultsError:
    return ResultsError(
        f"{source}: the header has two rows, with the solvers above their columns. Join them into "
        "one row, with headings such as 'CPLEX time' and 'CPLEX gap'."
    )


def no_such_heading(heading: str, headings: Sequence[str], source: str) -> ResultsError:
    choices = listing(headings, CHOICES_SHOWN)
    return ResultsError(f"{source} has no heading {heading!r}. It has {choices}.")
