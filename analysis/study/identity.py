"""Decides which runs solve one problem, which are one configuration, and which are one run."""

import json
import shlex
from contextlib import suppress

import pandas as pd

from analysis.columns import (
    ALWAYS_STATED,
    CONDITIONS,
    DEFAULTS,
    ENVIRONMENT,
    METHOD_PARAMETERS,
    PLANS,
    PROBLEM_PARAMETERS,
    RUN_KEY,
    UNREAD,
)
from analysis.finding import Finding, run_names
from analysis.labels import Label
from analysis.options import Options
from analysis.reading.words import texts
from analysis.wording import count

_HASH_SHOWN, _SHORTEST_HASH = 12, 6
"""The digits shown of a problem's hash, and of an instance's unless more are needed."""
_ROWS_EXAMINED, _MOST_NAMED = 5000, 3
"""A hint at the columns that tell repeated rows apart needs only a sample, and names a few."""
_PROBLEM = ["instance_hash", *PROBLEM_PARAMETERS]


def identify(runs: pd.DataFrame, notices: list[Finding]) -> pd.DataFrame:
    """Set `problem` to each run's instance with its problem parameters, and `config` to a label.

    The label holds no problem parameter, and enough method parameters to tell configurations
    apart. The parameter that is itself called `problem` moves to `problem_source`.
    """
    codes, configs = pd.factorize(_with_strategies(runs))
    labels = list(map(Label.parse, configs))
    in_labels = pd.DataFrame([label.settings for label in labels], dtype=object)
    in_labels = in_labels.filter(PROBLEM_PARAMETERS).fillna("").iloc[codes].set_axis(runs.index)
    runs = _with_problems_filled_in(runs, in_labels, notices)
    methods = pd.Series([str(label.without(*PROBLEM_PARAMETERS)) for label in labels], dtype=object)
    runs = runs.assign(config=methods[codes].set_axis(runs.index), problem_source=runs["problem"])
    for name, default in DEFAULTS.items():
        if (runs[name] != "").any():
            runs[name] = runs[name].replace("", default)
    problems = _instances(runs)
    for key in PROBLEM_PARAMETERS:
        values = runs[key] if (runs[key] != "").any() else in_labels.get(key, runs[key])
        if key == "problem_hash":
            edited = values.groupby(runs["problem"]).transform("nunique") > 1
            values = values.str[:_HASH_SHOWN].where(edited, "")
        if values.nunique() > 1:
            problems = _append(problems, key, values)
    runs["problem"] = problems
    # A run that states no sense takes it from the other runs of its problem.
    maximises = (runs["sense"] == "max").groupby(problems).transform("any")
    runs["sense"] = runs["sense"].mask(maximises & (runs["sense"] == ""), "max")
    for key in METHOD_PARAMETERS:
        runs["config"] = _told_apart(runs, key)
    return runs


def _with_problems_filled_in(
    rows: pd.DataFrame, in_labels: pd.DataFrame, notices: list[Finding]
) -> pd.DataFrame:
    """Copy an instance's hash and problem parameters from our own rows to another solver's rows.

    A row that fits several problems of its instance is left as it is, with a warning.
    """
    stated = rows[list(ALWAYS_STATED)] != ""
    is_vague = (stated.groupby(rows["instance"]).transform("any") & ~stated).any(axis="columns")
    if not is_vague.any():
        return rows
    known = rows.loc[~is_vague, ["instance", *_PROBLEM]].drop_duplicates()
    vague = rows.loc[is_vague, ["instance", *_PROBLEM]]
    vague = vague.assign(**{k: vague[k].where(vague[k] != "", in_labels[k]) for k in in_labels})

    pairs = vague.reset_index(names="row").merge(known, on="instance", suffixes=("_said", ""))
    for key in _PROBLEM:
        pairs = pairs[(pairs[f"{key}_said"] == "") | (pairs[f"{key}_said"] == pairs[key])]
    fits_several = pairs.duplicated("row", keep=False)
    if unclear := tuple(pairs.loc[fits_several, "instance"].unique()):
        message = (
            f"Some rows of {count(len(unclear), 'instance')} do not say which of its problems they "
            "solve, so they are compared with none. Add the columns in which those problems differ."
        )
        notices.append(Finding("warning", "problems", message, unclear, "some rows fit no problem"))
    rows, fitting = rows.copy(), pairs[~fits_several]
    rows.loc[fitting["row"], _PROBLEM] = fitting[_PROBLEM].to_numpy()
    return rows


def _with_strategies(runs: pd.DataFrame) -> pd.Series:
    """The `config` labels. A label that several strategies share gets the strategy in front."""
    strategies = runs["strategy"].where(runs["strategy"] != "")
    shared = strategies.groupby([runs["config"], runs["reference"]]).transform("nunique") > 1
    return runs["config"].mask(shared & strategies.notna(), runs["strategy"] + " " + runs["config"])


def _append(labels: pd.Series, key: str, values: pd.Series) -> pd.Series:
    return labels + values.map({v: _setting(key, v) for v in values.unique()}).astype(object)


def _setting(key: str, value: str) -> str:
    """The text " key=value" for a label. A JSON table gives " key.name=item" for each entry."""
    if value.startswith("{"):
        with suppress(ValueError):
            return "".join(f" {key}.{name}={item}" for name, item in json.loads(value).items())
    return f" {key}={value}" if value else ""


def _instances(runs: pd.DataFrame) -> pd.Series:
    """Each instance's name, with the start of its hash if the name has several contents."""
    names, hashes = runs["instance"], runs["instance_hash"]
    contents = hashes.where(hashes != "").groupby(names).transform("nunique")
    distinct = hashes.unique()
    length = _SHORTEST_HASH
    while len({digest[:length] for digest in distinct}) < len(distinct):
        length += 1
    return names.where((contents < 2) | (hashes == ""), names + " #" + hashes.str[:length])


def _told_apart(runs: pd.DataFrame, key: str) -> pd.Series:
    """The `config` labels, with `key=value` added where one label covers several values."""
    if len(runs[key].unique()) < 2:
        return runs["config"]
    values = texts(runs[key], key)
    stated = values if key in DEFAULTS else values.where(values != "")
    if stated.nunique() < 2:
        return runs["config"]
    alike = [runs[name] for name in RUN_KEY if name != "seed" or key in CONDITIONS]
    clash = stated.groupby(alike).transform("nunique") > 1
    ambiguous = runs["config"].isin(runs.loc[clash, "config"])
    return _append(runs["config"], key, values.where(ambiguous, ""))


def without_copies(rows: pd.DataFrame, notices: list[Finding]) -> pd.DataFrame:
    """Drop rows that equal an earlier row in every column, and superseded attempts of a run."""
    if not rows.duplicated(RUN_KEY).any():
        return rows
    unread = [name for name in rows if name.startswith(UNREAD)]
    plain = list(rows.columns.drop([*PLANS, *unread, "source"]))
    # Lists cannot be hashed, so the other columns are compared as text, and only where needed.
    alike = rows.loc[rows.duplicated(plain, keep=False), [*plain, *PLANS, *unread]]
    copies = alike.index[alike.astype(str).duplicated()]
    kept = rows.drop(copies)
    superseded = _superseded_attempts(kept)
    for dropped, reason in (
        (copies, "that other rows repeat exactly"),
        (superseded, "of runs for which another attempt counts"),
    ):
        if len(dropped):
            message = f"Left out {count(len(dropped), 'row')} {reason}."
            notices.append(Finding("warning", "duplicates", message))
    return kept.drop(superseded)


def _superseded_attempts(rows: pd.DataFrame) -> pd.Index:
    """The attempts that do not count, by the rule of `cutsweep collect`.

    The first attempt that ran to its end counts, or else the last memory limit, or else the last
    error. Rows are attempts of one run only if they share a run_id and each has its own number.
    """
    key = ["run_id", "source", *RUN_KEY]
    numbered = rows.loc[
        (rows["run_id"] != "") & (rows["attempt"] != ""), [*key, "attempt", "status"]
    ]
    number = pd.to_numeric(numbered["attempt"], errors="coerce")
    is_unclear = numbered.duplicated([*key, "attempt"], keep=False) | number.isna()
    shortfall = numbered["status"].map({"memory_limit": 1, "error": 2, "missing": 3}).fillna(0)
    attempts = numbered.assign(
        shortfall=shortfall, order=number.where(shortfall == 0, -number), is_unclear=is_unclear
    )
    attempts = attempts[~attempts.groupby(key)["is_unclear"].transform("any")]
    attempts = attempts.sort_values(["shortfall", "order"], kind="stable")
    return attempts.index[attempts.duplicated(key)]


def with_sources_told_apart(rows: pd.DataFrame, notices: list[Finding]) -> pd.DataFrame:
    """Add `source=NAME` to a configuration if two tables hold different results of one run."""
    compared = rows[~rows["reference"] & (rows["source"] != "")]
    if compared["source"].nunique() < 2:
        return rows
    clash = compared.groupby(RUN_KEY)["source"].transform("nunique") > 1
    if configs := tuple(compared.loc[clash, "config"].unique()):
        message = (
            "Several sources hold results of the same runs, so these configurations are kept "
            "apart by source."
        )
        notices.append(Finding("note", "sources", message, configs))
    sources = rows["source"].where(rows["config"].isin(configs) & ~rows["reference"], "")
    return rows.assign(config=_append(rows["config"], "source", sources))


def repeated_runs(runs: pd.DataFrame, options: Options) -> list[Finding]:
    """The finding, if any, on rows that share an instance, a configuration and a seed.

    They may be repeats of one run, or runs that only a column we did not read tells apart.
    """
    repeated = runs[runs.duplicated(RUN_KEY, keep=False)]
    if repeated.empty:
        return []
    names = run_names(repeated.drop_duplicates(RUN_KEY))
    message = f"Found several results for {count(len(names), 'run')}, and averaged them like seeds."
    if options.confirms_no("seed"):
        return [Finding("note", "duplicates", message, names)]
    headings = _distinguishing_columns(repeated)
    heading = headings[0] if headings else "HEADING"
    instance, strategy = (
        "--column " + shlex.quote(f"{name}={options.columns.get(name, name)}+{heading}")
        for name in ("instance", "strategy")
    )
    if headings:
        message += f" They differ in {' and '.join(map(repr, headings))}."
    message += (
        f" If a column is part of the instance's name, give {instance}; if it is part of the "
        f"solver's, {strategy}. If the rows are repeats of one run, give --column seed=none."
    )
    caveat = "several rows have the same instance and solver"
    flags = f"{instance}, {strategy} or --column seed=none"
    return [Finding("warning", "duplicates", message, names, caveat, flags)]


def _distinguishing_columns(repeated: pd.DataFrame) -> list[str]:
    """The headings of a few columns that together tell the repeated rows apart, if some do."""
    unread = [name for name in repeated if name.startswith(UNREAD)]
    sample = repeated.sort_values(RUN_KEY)[:_ROWS_EXAMINED]
    values = sample[["solver_version", *unread, *ENVIRONMENT, "run_id"]].astype(str)
    # Columns that name something tend to come first in a table, and to repeat their values.
    is_measurement = values.nunique() > len(values) / 2
    keys = sample[RUN_KEY]
    chosen: list[str] = []
    for name in is_measurement.sort_values(kind="stable").index:
        finer = keys.assign(**{name: values[name]})
        if len(chosen) < _MOST_NAMED and finer.duplicated().sum() < keys.duplicated().sum():
            keys = finer
            chosen.append(name.removeprefix(UNREAD))
    return chosen
