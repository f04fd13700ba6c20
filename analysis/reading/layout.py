"""Arranges a long table (a row per run) or a wide one (a column per solver) in our columns."""

import re
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from analysis.columns import NUMBERS, REQUIRED, UNREAD
from analysis.errors import ResultsError
from analysis.finding import Finding
from analysis.options import Options
from analysis.reading.decimals import BLANKS
from analysis.reading.headings import (
    LAST_RESORT,
    TOLD,
    Match,
    candidates,
    match_headings,
    no_such_heading,
    position_of,
    scale_of,
    without_time_unit,
)
from analysis.reading.sheet import Sheet, refuse_if_too_long
from analysis.reading.statuses import Vocabulary
from analysis.reading.words import letters, texts, tidy
from analysis.wording import count, listing

_BARE_NAME = LAST_RESORT + 1
"""The rank of a wide table's heading that is only a name, and so is guessed to hold times."""

_OUTCOMES = ("time_s", "status", "objective", "bound", "gap", "final_gap", "nodes", "iterations")
_SIZES = re.compile(
    r"(|unnamed\d+|index|id|no|n|m|size|rows|cols|columns|nonzeros|nnz|vars|variables|constraints"
    r"|edges|arcs|vertices|best|bestknown|opt|optimum|vbs|virtualbest)"
)
_TOTALS = re.compile(
    r"(grand|sub)?totals?|sum|(arithmetic|(shifted)?geo(m|metric)?)?mean|average|avg|sgm\d*|median"
    r"|min|max|count|(n|num|number)?solved|(un)?scaled"
)


def arrange(sheet: Sheet, options: Options, notices: list[Finding]) -> pd.DataFrame:
    """One row per run, under our column names. What was guessed is appended to `notices`.

    A column `scale NAME` holds the factor that converts the unit of column NAME. In the result's
    `attrs`, `is_wide` tells the layout and `unread` lists the headings that were not understood.
    """
    sheet, joined = _with_joined_columns(sheet, options)
    headings = list(sheet.cells)
    found = match_headings(headings, options, sheet.source, joined)
    names = {match.name for match in found.values()}
    is_wide = names & set(REQUIRED) == {"instance"}
    lacking = set(REQUIRED) - names
    if options.time_limit or "time_limit" in names or options.confirms_no("status"):
        lacking.discard("status")
    if lacking and not is_wide:
        raise _lacking(sheet, lacking)
    table = _columns(sheet.cells, found)
    others = [at for at in range(len(headings)) if at not in found and at not in joined]
    measure = None if options.measure in NUMBERS else options.measure
    for name, heading in {"group": options.group, "measure": measure}.items():
        if heading is not None:
            position = _position(sheet, heading, found)
            table[name] = sheet.cells.iloc[:, position]
            others = [at for at in others if at != position or not is_wide]
    is_run = ~_totals(table, options)
    if skipped := (*sheet.comments, *table.index[~is_run]):
        message = f"Skipped {count(len(skipped), 'row')} of comments or totals."
        notices.append(Finding("note", "skipped", message, skipped))
    if is_wide:
        return _stack(sheet, table[is_run], sheet.cells[is_run].iloc[:, others], options, notices)
    notices += _rival_columns(headings, found)
    unread = {UNREAD + headings[at]: sheet.cells.iloc[:, at] for at in others}
    table = pd.concat([table, pd.DataFrame(unread, table.index)], axis="columns")[is_run]
    table.attrs = {"is_wide": False, "unread": [headings[at] for at in others]}
    return table


def _with_joined_columns(sheet: Sheet, options: Options) -> tuple[Sheet, set[int]]:
    """Add a column for each heading such as "benchmark+size", and list its parts' indices."""
    headings, parts = list(sheet.cells), set()
    for name, heading in options.columns.items():
        if "+" not in heading or tidy(heading) in map(tidy, headings):
            continue
        usual = match_headings(headings, Options(), sheet.source) if name in heading else {}
        positions = [_position(sheet, part, usual) for part in heading.split("+")]
        first, *rest = (texts(sheet.cells.iloc[:, at], name) for at in positions)
        joined = first.str.cat(rest, sep=" ").rename(heading)
        sheet = replace(sheet, cells=pd.concat([sheet.cells, joined], axis="columns"))
        parts.update(positions)
    return sheet, parts


def _lacking(sheet: Sheet, names: set[str]) -> ResultsError:
    lacking = [name for name in REQUIRED if name in names]
    among = f" among {listing(map(repr, sheet.cells), at_most=12)}" if list(sheet.cells) else ""
    hint = f"Name a heading with --column {lacking[0]}=HEADING."
    if lacking == ["status"]:
        hint += " If there is none, give --time-limit and --column status=none."
    return ResultsError(
        f"{sheet.source}: found no column named {', '.join(lacking)}{among}. {hint}"
    )


def _rival_columns(headings: list[str], found: dict[int, Match]) -> Iterator[Finding]:
    """Warn where a second heading could be the status or the time.

    Pyomo's `status` says "ok", for example, where its `termination condition` is a time-out.
    """
    for at, match in found.items():
        others = [
            repr(heading)
            for other, heading in enumerate(headings)
            if other not in found and any(m.name == match.name for m in candidates(heading))
        ]
        if others and match.name in ("status", "time_s") and match.rank != TOLD:
            flag = f"--column {match.name}=HEADING"
            message = (
                f"Read {headings[at]!r} as {match.name}, and not {listing(others)}. "
                f"Choose with {flag}."
            )
            caveat = f"two columns may hold the {match.name.removesuffix('_s')}"
            confirm_with = flag if match.name == "status" else ""
            yield Finding("warning", "columns", message, (), caveat, confirm_with)


def _columns(cells: pd.DataFrame, found: dict[int, Match]) -> pd.DataFrame:
    table = cells.iloc[:, list(found)].set_axis([m.name for m in found.values()], axis="columns")
    return table.assign(**{f"scale {m.name}": m.scale for m in found.values() if m.scale != 1})


def _position(sheet: Sheet, heading: str, found: dict[int, Match]) -> int:
    """The index of the column that the user means, by our name for it or by its heading."""
    ours = (at for at, match in found.items() if match.name == heading)
    at = next(ours, position_of(heading, list(sheet.cells)))
    if at is None:
        raise no_such_heading(heading, list(sheet.cells), sheet.source)
    return at


def _totals(table: pd.DataFrame, options: Options) -> pd.Series:
    """Which rows are totals or means, by their name. A row with a known status is always a run."""
    labels = table.reindex(columns=["instance", "strategy", "status"])
    instance, strategy, status = (texts(labels[name], name) for name in labels)
    names = instance.where(instance != "", strategy)
    if "status" in table:
        vocabulary = Vocabulary(options.statuses)
        names = names.mask(status.isin(list(filter(vocabulary.status, status.unique()))), "")
    return names.isin([name for name in names.unique() if _TOTALS.fullmatch(letters(name))])


def _stack(
    sheet: Sheet, shared: pd.DataFrame, rest: pd.DataFrame, options: Options, notices: list[Finding]
) -> pd.DataFrame:
    """Turn a wide table, with columns such as `scip` and `scip nodes`, into a row per run."""
    vocabulary = Vocabulary(options.statuses)
    solvers: dict[str, dict[int, Match]] = {}
    for at, heading in enumerate(rest):
        solver, match = next(_readings(tidy(heading)))
        is_text = match.name == "time_s" and not _holds_times(rest.iloc[:, at], vocabulary)
        if is_text or _is_size(heading):
            continue
        if any(other.name == match.name for other in solvers.setdefault(solver, {}).values()):
            raise ResultsError(f"{sheet.source} has two columns of {match.name} for {solver!r}.")
        solvers[solver][at] = match
    blocks = {solver: _columns(rest, found) for solver, found in solvers.items()}
    blocks = {solver: block for solver, block in blocks.items() if "time_s" in block}
    # If instances repeat, this is a long table whose headings we do not know.
    if len(blocks) < 2 or shared.astype(str).duplicated().any():
        raise _lacking(sheet, set(REQUIRED) - {"instance"})
    refuse_if_too_long(sheet.source, len(shared) * len(blocks))
    used = {at for solver in blocks for at in solvers[solver]}
    ignored = [heading for at, heading in enumerate(rest) if at not in used]
    # "scip time" says that it holds a solver's times. "scip" might as well be "density".
    is_guess = not options.configs and any(
        match.rank == _BARE_NAME for solver in blocks for match in solvers[solver].values()
    )
    notices.append(_solver_columns(list(blocks), ignored, is_guess))
    table = pd.concat(
        shared.assign(strategy=solver, **block).set_axis(shared.index + f", {solver}")
        for solver, block in blocks.items()
    )
    table.attrs = {"is_wide": True, "unread": [h for h in ignored if not _is_size(h)]}
    return table


def _is_size(heading: str) -> bool:
    """Whether a wide table's heading describes the instance, as "rows" or "best known" do."""
    return bool(_SIZES.fullmatch(letters(heading)))


def _solver_columns(solvers: list[str], ignored: list[str], is_guess: bool) -> Finding:
    details = tuple(f"Ignored {heading!r}" for heading in ignored)
    if not is_guess:
        return Finding("note", "layout", "The table is read as one column per solver.", details)
    message = (
        f"These columns are taken for solvers' times: {listing(solvers, at_most=12)}. Name the "
        "real solvers with --configs NAME, once for each, or confirm them all with --configs '*'."
    )
    caveat = "the solver columns are guessed"
    return Finding("warning", "layout", message, details, caveat, "--configs NAME")


def _readings(heading: str) -> Iterator[tuple[str, Match]]:
    """The ways to read a heading as (solver, one of our columns), the likeliest first."""
    gaps = list(re.finditer(r"[\s_.:/-]+", heading))
    splits = [(heading[: gap.start()], heading[gap.end() :]) for gap in gaps]
    for solver, outcome in (*splits, *(split[::-1] for split in reversed(splits))):
        for match in candidates(outcome):
            if match.name in _OUTCOMES and match.rank < LAST_RESORT:
                yield solver, match
    solver = without_time_unit(heading)
    scale = scale_of(heading, "time_s") if solver != heading else 1
    yield solver, Match(_BARE_NAME, "time_s", scale)


def _holds_times(column: pd.Series, vocabulary: Vocabulary) -> bool:
    words = [word for word in texts(column, "time_s").unique() if word.casefold() not in BLANKS]
    return any(re.match(r"[>≥= ]*[.,]?\d", w) or vocabulary.in_place_of_a_time(w) for w in words)
