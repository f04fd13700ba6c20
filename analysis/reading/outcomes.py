"""Reads each run's status from the status column, and from words such as "TL" among the times."""

import re
import shlex

import pandas as pd

from analysis.columns import SOLVED
from analysis.errors import ResultsError
from analysis.finding import Finding
from analysis.reading.decimals import BLANKS
from analysis.reading.statuses import Vocabulary
from analysis.reading.words import letters, texts, tidy
from analysis.wording import count, listing

_MORE_THAN = re.compile(r"(?:>=?|≥)\s*(.+)")
_NUMBER = re.compile(r"(?i)['+−-]*([.,]?\d|inf|∞)")


def read_outcomes(
    table: pd.DataFrame, vocabulary: Vocabulary, notices: list[Finding]
) -> pd.DataFrame:
    """The columns `time_s` without its words, `status`, and `at_limit` for times like ">3600".

    The status is "" where the table gives none. Guesses are appended to `notices`.
    """
    words = texts(table.reindex(columns=["status"])["status"], "status")
    statuses = words.map({word: vocabulary.status(word) for word in words.unique()}).astype(object)
    _report_unknown(words[statuses.isna() & (words != "")], notices)
    statuses = statuses.where(statuses.notna(), "stopped").mask(words == "", "")
    statuses = statuses.mask(_merely_feasible(words, statuses, vocabulary, notices), "stopped")

    cells = table["time_s"]
    if "status" not in table:
        # With no status column, a time such as -1 may be a code that the user has explained.
        spelt = texts(cells, "time_s")
        own = spelt.isin(list(filter(vocabulary.is_own, spelt.unique())))
        cells = spelt.mask(own, spelt[own].map(vocabulary.status)) if own.any() else cells
    times, marks, at_limit = _split_times(cells, words, vocabulary)
    # A word in place of a time overrules a claim to have solved, but no other status.
    statuses = statuses.mask((marks != "") & statuses.isin(["", *SOLVED]), marks)
    return pd.DataFrame({"time_s": times, "status": statuses, "at_limit": at_limit})


def _split_times(
    cells: pd.Series, statuses: pd.Series, vocabulary: Vocabulary
) -> tuple[pd.Series, pd.Series, pd.Series]:
    """Split a column of times into numbers, the statuses of its words, and which had a ">"."""
    numbers, marks, limits = {}, {}, []
    if pd.api.types.is_numeric_dtype(cells) or cells.dtype.kind in "mM":
        return cells, pd.Series("", cells.index, object), pd.Series(False, cells.index)
    cells = cells.astype(object)
    for cell in cells.dropna().unique():
        word = tidy(cell)
        if limit := _MORE_THAN.fullmatch(word):
            numbers[cell], marks[cell] = limit[1], "time_limit"
            limits.append(cell)
        elif _NUMBER.match(word):
            continue
        elif status := vocabulary.in_place_of_a_time(word):
            numbers[cell], marks[cell] = "", status
        elif word.casefold() not in BLANKS or (word and not letters(word)):
            # A dash may be a time-out or a run not made, unless a status says which.
            unclear = (cells == cell) & ((statuses == "") | (word.casefold() not in BLANKS))
            if unclear.any():
                raise ResultsError(
                    f"{unclear.idxmax()}: time_s is {word!r}, which is not a number. Say what it "
                    f"means with --status={shlex.quote(word)}=time_limit, or error, or missing."
                )
    return (
        cells.mask(cells.isin(list(numbers)), cells.map(numbers)),
        cells.map(marks).astype(object).fillna(""),
        cells.isin(limits),
    )


def _report_unknown(words: pd.Series, notices: list[Finding]) -> None:
    if unknown := [f"{word!r} ({n})" for word, n in words.value_counts().items()]:
        message = (
            f"Unknown statuses count as unsolved: {listing(unknown, at_most=12)}. Say what each "
            "means, as with --status WORD=optimal or --status WORD=error."
        )
        caveat, flag = "some statuses are unknown", "--status WORD=STATUS"
        notices.append(Finding("warning", "status", message, caveat=caveat, confirm_with=flag))


def _merely_feasible(
    words: pd.Series, statuses: pd.Series, vocabulary: Vocabulary, notices: list[Finding]
) -> pd.Series:
    """The runs that say "satisfiable" where others report an optimum, and so proved none."""
    solved = words[statuses == "optimal"].unique()
    satisfied = [w for w in solved if letters(w).startswith("sat") and not vocabulary.is_own(w)]
    if not satisfied or not any("opt" in letters(word) for word in solved):
        return pd.Series(False, words.index)
    feasible, flag = words.isin(satisfied), f"--status {shlex.quote(satisfied[0])}=stopped"
    message = (
        f"Other runs report an optimum, so {satisfied[0]!r} counts as unsolved in "
        f"{count(feasible.sum(), 'run')}. Confirm that with {flag}, or give =optimal "
        "if any solution is enough."
    )
    caveat = "satisfiable counts as unsolved"
    notices.append(Finding("warning", "status", message, caveat=caveat, confirm_with=flag))
    return feasible
