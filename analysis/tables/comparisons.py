"""The tables that compare and rank the configurations."""

from dataclasses import replace
from typing import Any

import pandas as pd

from analysis.questions import SIGNIFICANCE_LEVEL
from analysis.statistics import Numbers
from analysis.statistics.comparisons import TIE
from analysis.statistics.inference import CONFIDENCE
from analysis.statistics.ranking import ALL_HAVE_A_VALUE, leads_with_ranking, ranked_parts
from analysis.statistics.summary import COUNTS
from analysis.study import Study
from analysis.tables.model import Cell, Column, ShownTable, names, numbers, sort_key
from analysis.wording import (
    ABSENT,
    STAR_LEGEND,
    aligned,
    count,
    fixed,
    interval,
    listing,
    probability,
    starred,
)

_TIME = "Time (s)"
_LEVELS = ", ".join(level.replace(" ", "\u00a0") for level in STAR_LEGEND)
_INTERVALS = f"Brackets hold {CONFIDENCE:.0%} intervals."


def _stars(study: Study, of: str = "log times") -> str:
    test = "rank-sum test over seeds" if study.compares_seeds else f"signed-rank test on {of}"
    return f"Stars give the {test}, with Holm's correction ({_LEVELS})."


def _fastest_first(summary: pd.DataFrame) -> pd.DataFrame:
    return summary.sort_values(["sgm_time_s", "solved"], ascending=[True, False])


def _configs(frame: pd.DataFrame) -> Column:
    return names("Configuration", frame["config"])


def _solved(frame: pd.DataFrame) -> Column:
    return _with_best(numbers("Solved", frame["solved"], 0), frame["solved"].max())


def _baselines(frame: pd.DataFrame) -> list[Column]:
    """A column that names each row's baseline, if they do not all have the same one."""
    return [names("Baseline", frame["baseline"])] if frame["baseline"].nunique() > 1 else []


def _with_best(column: Column, best: float) -> Column:
    """`column` with its best value in bold, unless all are equal."""
    is_best = [cell.key is not None and cell.key == best for cell in column.cells]
    if all(is_best):
        return column
    pairs = zip(column.cells, is_best, strict=True)
    return replace(column, cells=[c._replace(style="best") if bold else c for c, bold in pairs])


def _ratios(heading: str, frame: pd.DataFrame, suffix: str = "", group: str = "") -> Column:
    """Ratios with their stars and intervals, from the columns that end in `suffix`."""
    parts = ("ratio", "ratio_low", "ratio_high", "p_log_holm", "verdict")
    cells = [
        Cell(
            fixed(ratio),
            sort_key(ratio),
            starred(p, verdict),
            aside=interval(low, high) if verdict else "",
        )
        for ratio, low, high, p, verdict in frame[[part + suffix for part in parts]].values
    ]
    return Column(heading, cells, group)


def _intervals(heading: str, frame: pd.DataFrame, prefix: str, group: str = "") -> Column:
    ends = frame[[f"{prefix}ratio_low", f"{prefix}ratio_high"]].values
    cells = [Cell(interval(*pair) or ABSENT, sort_key(pair[0])) for pair in ends]
    return Column(heading, cells, group)


def _p_values(heading: str, values: pd.Series, group: str = "") -> Column:
    return Column(heading, [Cell(probability(p), sort_key(p)) for p in values], group)


def _wins_and_losses(frame: pd.DataFrame) -> Column:
    def cell(wins: Any, ties: Any, losses: Any) -> Cell:
        return Cell(ABSENT) if pd.isna(wins) else Cell(f"{wins} / {ties} / {losses}", wins - losses)

    rows = frame[["wins", "ties", "losses"]].itertuples(index=False)
    return Column("Wins / ties / losses", [cell(*row) for row in rows])


def _where_both_solve(frame: pd.DataFrame) -> Column:
    cells = [
        Cell(ABSENT) if pd.isna(n) else Cell(fixed(ratio), sort_key(ratio), aside=f"on {n}")
        for ratio, n in frame[["ratio_pair", "n_pair"]].itertuples(index=False)
    ]
    return Column("Where both solve", cells)


def comparisons_table(study: Study, pairs: pd.DataFrame) -> ShownTable | None:
    """The declared pairs in their order, or else each configuration against its baseline."""
    if not pairs["n_instances"].any():
        return None
    pairs = pairs if study.declared else pairs.sort_values("ratio", kind="stable")
    solved = [
        Cell(f"{row.solved} : {row.solved_versus}", row.solved - row.solved_versus)
        for row in pairs.itertuples()
    ]
    columns = [
        _configs(pairs),
        names("Versus", pairs["versus"]),
        _ratios("Ratio", pairs),
        numbers("Instances", pairs["n_instances"], 0),
        Column("Solved", solved),
    ]
    if pairs["question"].nunique() > 1:
        question_numbers = pd.Series(pd.factorize(pairs["question"])[0] + 1)
        columns.append(numbers("Question", question_numbers, 0))
    if study.measure.is_time and (pairs["n_pair"] != pairs["n_instances"]).any():
        columns.append(_where_both_solve(pairs))
    if study.measure.is_time and pairs["iterations_ratio"].notna().any():
        columns.append(numbers("Iterations ratio", pairs["iterations_ratio"]))
    caption = (
        f"{study.describe_ratios()} {_INTERVALS} {_stars(study, 'logarithms')} The correction is "
        "for the pairs of this table."
    )
    if columns[-1].heading == "Iterations ratio":
        caption += " Iterations are compared where both solve."
    is_main = bool(study.declared) or study.is_split or not study.measure.is_time
    title = "Declared pairs" if study.declared else "Against the baseline"
    return ShownTable(
        "comparisons", title, caption, columns, compares=True, repeats=not is_main, is_main=is_main
    )


def part_tables(study: Study, ranking: pd.DataFrame) -> list[ShownTable]:
    """A ranking table for each part: a set of instances that the same configurations run.

    There are none unless the report leads with a ranking, or a sweep has several parts.
    """
    parts, measure, tables = ranked_parts(study), study.measure, []
    if not leads_with_ranking(study) and not (study.is_planned and len(parts) > 1):
        return []
    for (number, rows), (problems, _) in zip(ranking.groupby("part"), parts, strict=True):
        first = rows.iloc[0]
        if not first["n_run"]:
            continue
        columns = [
            _configs(rows),
            numbers("Geo. mean (s)" if measure.is_time else measure.column, rows["sgm"]),
            _solved(rows),
            _ratios("Ratio to the first", rows.assign(p_log_holm=1, verdict=_untested(rows))),
        ]
        which = f", with {study.unsolved_charge}" if measure.is_time else f" {ALL_HAVE_A_VALUE}"
        caption = (
            f"Ranked by the {measure.mean} on the {count(first['n_instances'], 'instance')}"
            f"{which}. Solved counts are out of {first['n_run']}. {_INTERVALS} A rank is "
            "not a test."
        )
        title = f"Ranking by {measure.noun}"
        if len(study.parts) > 1:
            title = f"Part {number}: {count(len(problems), 'instance')}"
            caption += f" The part holds {listing(study.instance_names(problems), at_most=3)}."
        is_main = leads_with_ranking(study) and not study.declared
        tables.append(
            ShownTable(f"part_{number}", title, caption, columns, compares=True, is_main=is_main)
        )
    return tables


def _untested(ranking: pd.DataFrame) -> list[str]:
    """Verdicts that give the first row no interval, and no row stars."""
    return ["", *["untested"] * (len(ranking) - 1)]


def all_instances_table(study: Study, found: Numbers) -> ShownTable | None:
    if not study.complete.any():
        return None
    rivals = len(study.configs) > 1
    rows = _fastest_first(found.summary_all.join(found.summary[["ratio_pair", "n_pair"]]))
    if rivals:
        rows = pd.concat([rows, found.virtual_best], ignore_index=True)
    rows["verdict"] = rows["verdict"].fillna("")
    columns = [_configs(rows), _ratios("Time ratio", rows), numbers("Solved", rows["solved"], 0)]
    caption = (
        f"The {count(study.complete.sum(), 'instance')} that every configuration has run, with "
        f"{study.unsolved_charge}, fastest first. Ratios are of geometric means shifted by "
        f"{study.options.shift:g} s, to {study.ratio_target}: below 1 is faster."
    )
    if (found.summary["n_pair"].dropna() != study.complete.sum()).any():
        columns.append(_where_both_solve(rows))
    columns.append(numbers("Geo. mean (s)", rows["sgm_time_s"]))
    if study.options.penalty != 1:
        columns.append(numbers(f"PAR{study.options.penalty:g} (s)", rows["par_score_s"]))
        caption += f" PAR{study.options.penalty:g} is the arithmetic mean over instances and seeds."
    if rivals:
        columns += [_wins_and_losses(rows), *_baselines(rows)]
        caption += (
            f" {_INTERVALS} {_stars(study)} Times within {TIE - 1:.0%} of each other tie. "
            "The virtual best takes the fastest configuration on each instance."
        )
    is_main = not study.declared and not leads_with_ranking(study)
    title = (
        "Times on the instances that all run" if len(study.parts) > 1 else "Times on all instances"
    )
    return ShownTable("summary_all", title, caption, columns, compares=True, is_main=is_main)


def solved_by_all_table(study: Study, summary: pd.DataFrame) -> ShownTable:
    """The table of Donkiewicz and Gaul, or only the outcomes if no instance is solved by all."""
    summary = _fastest_first(summary)
    columns = [_configs(summary), _solved(summary)]
    caption = f"Results on {count(len(study.problems), 'instance')}. "
    if study.has_seeds:
        caption += "An instance is solved if all its seeds are, and their times are averaged. "
    if not study.common.any():
        columns += [
            numbers(heading, summary[name], 0)
            for name, heading in (("stopped", "Limit"), ("errors", "Error"), ("missing", "Not run"))
        ]
        caption += "No instance is solved by all, so there are no mean times of solved runs."
        return ShownTable("summary", "Outcomes", caption, columns)
    marks = map(starred, summary["p_log_holm"], summary["verdict"])
    times, ratio = summary["sgm_time_s"], summary["ratio"]
    columns += [
        numbers("Sum", summary["sum_time_s"], group=_TIME),
        numbers("Mean", summary["mean_time_s"], group=_TIME),
        _with_best(numbers("Geo. mean", times, group=_TIME), times.min()),
        Column("Ratio", list(map(Cell, aligned(ratio, unit="×"), ratio, marks)), _TIME),
    ]
    caption += (
        f"Sums and means cover {study.common_scope}. The geometric mean of time is shifted by "
        f"{study.options.shift:g} s. Ratios are to {study.ratio_target}. {_stars(study)}"
    )
    for column, prefix, heading, shift in COUNTS:
        if n := summary[f"n_{prefix}"].max():
            columns.append(numbers("Geo. mean", summary[column], 1, group=heading))
            columns.append(numbers("Ratio", summary[f"{prefix}_ratio"], unit="×", group=heading))
            caption += f" {heading} are shifted by {shift:g}." if shift else ""
            if n < study.common.sum():
                caption += f" {heading} cover only the {count(n, 'instance')} where all have some."
    columns += _baselines(summary)
    return ShownTable("summary", "Instances solved by all", caption, columns, compares=True)


def tests_table(study: Study, found: Numbers) -> ShownTable | None:
    tested = found.summary["config"] != found.summary["baseline"]
    if not tested.any() or not study.complete.any():
        return None
    every = _fastest_first(found.summary_all[tested])
    common = found.summary.loc[every.index]
    columns = [
        _configs(common),
        *_baselines(common),
        _p_values("Time p", every["p_log_holm"], "All instances"),
        _p_values("Solved p", every["p_solved_holm"], "All instances"),
    ]
    caption = (
        f"Each configuration against {study.ratio_target}. Time p is from the signed-rank test on "
        "log times, and solved p from McNemar's exact test, both with Holm's correction."
    )
    if study.common.any():
        group = "Instances solved by all"
        papers = _p_values("Paper's p", common["p_value"], group)
        says = common["p_value_says"].where(common["p_value"] < SIGNIFICANCE_LEVEL, "")
        cells = [cell._replace(aside=word) for cell, word in zip(papers.cells, says, strict=True)]
        columns += [
            _p_values("Time p", common["p_log_holm"], group),
            replace(papers, cells=cells),
            _intervals("Time ratio", common, "", group),
            *(
                _intervals(measure.heading, common, f"{measure.prefix}_", group)
                for measure in COUNTS
                if common[f"{measure.prefix}_ratio_low"].notna().any()
            ),
        ]
        caption += (
            " The paper's test, that of Donkiewicz and Gaul, ranks differences in seconds and is "
            f"not corrected. Brackets hold {CONFIDENCE:.0%} intervals of ratios."
        )
    return ShownTable("ratios", "Tests and intervals", caption, columns, compares=True)


def pairwise_table(study: Study, pairs: pd.DataFrame) -> ShownTable | None:
    if pairs.empty or not study.complete.any():
        return None
    own, every = "Where both solve", "All instances"
    columns = [
        _configs(pairs),
        names("Versus", pairs["versus"]),
        _ratios("Time ratio", pairs, "_all", every),
        replace(_wins_and_losses(pairs), group=every),
        _p_values("Solved p", pairs["p_solved_holm"], every),
    ]
    if (pairs["n_pair"] != pairs["n_all"]).any():
        columns.append(_ratios("Time ratio", pairs, "_pair", own))
        columns.append(numbers("Instances", pairs["n_pair"], 0, group=own))
    caption = (
        f"A ratio below 1 means that the first is faster. {_INTERVALS} {_stars(study)} The "
        "correction is for all pairs."
    )
    return ShownTable(
        "pairwise", "All pairs", caption, columns, compares=True, repeats=len(pairs) == 1
    )


def brackets_table(study: Study, brackets: pd.DataFrame) -> ShownTable | None:
    # A bracket that holds the same instances as the next would only repeat it.
    distinct = brackets.drop_duplicates(["n_instances", "config"], keep="last")
    if distinct["bracket"].nunique() < 2:
        return None
    caption = (
        "[t, limit] holds the instances that some configuration solves, and for which some needs "
        "t seconds or more."
    )
    return _subsets_table(study, distinct, "bracket", "Time brackets", caption)


def groups_table(study: Study, groups: pd.DataFrame) -> ShownTable | None:
    if groups.empty:
        return None
    return _subsets_table(study, groups, "group", "Groups", "Results by group of instances.")


def _subsets_table(
    study: Study, rows: pd.DataFrame, kind: str, title: str, caption: str
) -> ShownTable:
    subsets = rows.drop_duplicates(kind)
    columns = [
        names(kind.capitalize(), subsets[kind]),
        numbers("Instances", subsets["n_instances"], 0),
    ]
    for config, own in rows.groupby("config", sort=False):
        is_baseline = study.baselines[config] == config
        values, unit = (own["sgm_time_s"], " s") if is_baseline else (own["ratio"], "×")
        column = numbers(study.configurations[config].shown, values, unit=unit)
        pairs = zip(column.cells, own["solved"], strict=True)
        columns.append(replace(column, cells=[c._replace(aside=f"({n})") for c, n in pairs]))
    caption += (
        " A baseline shows its shifted geometric mean, and the others their ratio to it, with "
        f"{study.unsolved_charge}. Parentheses hold the number solved."
    )
    return ShownTable(f"{kind}s", title, caption, columns, wraps=True, compares=True)
