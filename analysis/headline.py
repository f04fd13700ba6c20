"""The sentences that open a report: its conclusion, its answers, and what limits them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.finding import Finding, caveats
from analysis.questions import SIGNIFICANCE_LEVEL, instances_needed
from analysis.statistics import Summaries
from analysis.statistics.comparisons import all_pairs, compare
from analysis.statistics.inference import CONFIDENCE, holm
from analysis.statistics.pairs import chosen_pairs, compare_pairs, distinct_tests
from analysis.study import Pair, Study
from analysis.wording import DIFFERENCES, count, fixed, interval, listing, probability

_OPPOSITE = {"faster": "slower", "slower": "faster"}
_PARTS_NAMED = 4

_CLAIMS = {
    "faster": "{config} is faster than {versus}",
    "slower": "{config} is slower than {versus}",
    "lower": "{config} is lower than {versus} in {measure}",
    "higher": "{config} is higher than {versus} in {measure}",
    "mixed": "{config} is ahead of {versus} on some instances and far behind on others",
    "unclear": "{config} does not clearly differ from {versus}",
    "withheld": "{config} gets no verdict against {versus}",
}


class Headline(NamedTuple):
    conclusion: str
    """The first sentence. It is empty if the report opens with declared questions."""
    evidence: Sequence[str] = ()
    winner: str | None = None
    """The configuration that beats every other, if the results show one."""
    answers: Mapping[str, list[str]] = {}
    """A sentence for each pair, by declared question."""
    caution: str = ""

    def __str__(self) -> str:
        answers = [text for question, own in self.answers.items() for text in (question, *own)]
        return " ".join(filter(None, [self.conclusion, *self.evidence, *answers, self.caution]))


def write_headline(
    study: Study, summaries: Summaries, findings: Sequence[Finding], with_winner: bool = True
) -> Headline:
    """The opening of a report. Without `with_winner`, only the declared questions are answered."""
    conclusion, evidence, winner, *_ = _outcome(study, summaries) if with_winner else Headline("")
    if winner is None and with_winner:
        evidence = [*evidence, *(f.message for f in findings if f.check == "significance")]
    answers: dict[str, list[str]] = {}
    if study.declared:
        conclusion, evidence = "", []
        for pair, answer in zip(study.declared, answer_pairs(study, summaries), strict=True):
            answers.setdefault(pair.question, []).append(answer)

    seeks_winner = with_winner and not answers and not study.is_split
    blocking = [f for f in findings if f.blocks_verdicts or (f.blocks_winner and seeks_winner)]
    if blocking:
        refusal = "No verdict can be given" if answers else "No winner can be named"
        conclusion = f"{refusal}: {caveats(blocking)}."
    if flags := list(dict.fromkeys(f.confirm_with for f in findings if f.confirm_with)):
        evidence = [f"Say how to read the table with {'; and with '.join(flags)}."]
    if any(finding.blocks_verdicts or finding.blocks_winner for finding in findings):
        winner = None
    limits = caveats(f for f in findings if f not in blocking)
    return Headline(conclusion, evidence, winner, answers, f"Caution: {limits}." if limits else "")


def answer_pairs(study: Study, summaries: Summaries) -> list[str]:
    """For each row of `comparisons`, its verdict and its numbers in plain sentences."""
    rows = summaries.comparisons
    distinct, places = np.unique(distinct_tests(chosen_pairs(study)), return_inverse=True)
    # Even if every instance favours one side, the signed-rank test gives p = 2 / 2ⁿ.
    lowest_p = holm(np.minimum(2 * 0.5 ** rows["n_instances"].to_numpy(float), 1)[distinct])
    answers = []
    for row, p in zip(rows.itertuples(), lowest_p[places], strict=True):
        answers.append(_answer(study, row))
        if row.verdict != "unclear" or pd.isna(row.ratio):
            continue
        correction = f" among {len(distinct)} pairs" if len(distinct) > 1 else ""
        if p >= SIGNIFICANCE_LEVEL and not _is_over_seeds(row):
            answers[-1] += (
                f" {count(row.n_instances, 'instance')} cannot reach significance{correction}: "
                f"that takes {instances_needed(len(distinct))}."
            )
        elif pd.notna(row.ratio_low) and not row.ratio_low <= 1 <= row.ratio_high:
            answers[-1] += (
                f" The interval excludes 1, but the rank test{correction} does not confirm a "
                f"difference (p = {probability(row.p_log_holm)})."
            )
    return answers


def _is_over_seeds(row: Any) -> bool:
    """Whether a pair's interval comes from the seeds of its only instance."""
    return row.n_instances == 1 and pd.notna(row.ratio_low)


def _answer(study: Study, row: Any) -> str:
    if not row.n_planned:
        return f"{row.config} and {row.versus} share no instance, so they cannot be compared."
    if pd.isna(row.ratio):
        lack = "have run" if study.measure.is_time else f"solve and report {row.measure} for"
        return f"There is no instance yet that both {row.config} and {row.versus} {lack}."
    claim = _CLAIMS[row.verdict].format(config=row.config, versus=row.versus, measure=row.measure)
    scope = count(row.n_instances, "instance")
    if _is_over_seeds(row):
        scope = "the seeds of a single instance"
    ratio, bounds = _ratio_and_bounds(row.ratio, row.ratio_low, row.ratio_high)
    amount = f"needs {ratio} times as much"
    if study.measure.is_time:
        amount = f"takes {ratio} {'of the time' if row.ratio < 1 else 'times as long'}"
    text = f"{claim}: it {amount}{bounds}"
    if not study.measure.is_time:
        shifted = f", with means shifted by {study.measure.shift:g}" if study.measure.shift else ""
        text += f" on {scope} that both solve{shifted}."
        if lacking := row.n_pair - row.n_instances:
            text += f" Both solve {lacking} more, where a value is lacking."
        text += f" Of {count(row.n_run, 'instance')}, it solves {_counts(row)}."
    else:
        charged = f", with {study.unsolved_charge}" if row.n_pair < row.n_instances else ""
        text += f" on {scope}{charged}, and solves {_counts(row)}."
    if row.n_run < row.n_planned:
        text += f" Results are missing for {row.n_planned - row.n_run} more."
    if row.n_cut_off:
        text += (
            f" Both are cut off at the shorter time limit, so on "
            f"{count(row.n_cut_off, 'instance')} a later solve counts as unsolved."
        )
    return text


def _counts(row: Any) -> str:
    return f"{row.solved} against {row.solved_versus}"


def _ratio_and_bounds(ratio: float, low: Any, high: Any) -> tuple[str, str]:
    """A ratio and its interval in words, with enough decimals to show if that excludes 1."""
    if pd.isna(low):
        return fixed(ratio), ""
    distance = max(low - 1, 1 - high)
    decimals = next((n for n in range(2, 7) if not 0 < distance <= 0.5 * 10**-n), 2)
    ends = interval(low, high, decimals).strip("[]").replace(", ", " to ")
    return fixed(ratio, decimals), f" ({CONFIDENCE:.0%} interval: {ends})"


def _outcome(study: Study, summaries: Summaries) -> Headline:
    """Who wins among all configurations, if no check objects."""
    solved = summaries.summary_all.set_index("config")["solved"]
    if len(study.configs) == 1:
        instances = count(study.complete.sum(), "instance")
        return Headline(
            f"{study.configs[0]} solves {solved.iloc[0]} of {instances}, with no rival."
        )
    if study.is_split:
        return _outcome_in_parts(study, summaries.ranking)
    if not solved.any():
        return Headline("No winner yet: no instance has been run by all and solved by any.")
    on_measure = _outcome_on_time if study.measure.is_time else _outcome_on_measure
    return _with_longer_limits(study, on_measure(study, summaries, solved))


def _with_longer_limits(study: Study, outcome: Headline) -> Headline:
    """The outcome without its winner, if that wins only by a third configuration's short limit."""
    winner = outcome.winner
    if winner is None or not study.has_unequal_limits:
        return outcome
    pairs = [Pair("", winner, rival) for rival in study.configs if rival != winner]
    for row in compare_pairs(replace(study, declared=pairs)).itertuples():
        if row.verdict not in ("faster", "lower") or row.solved < row.solved_versus:
            conclusion = (
                f"No clear winner: {winner} leads within the shortest time limit, but does not "
                f"beat {row.versus} within the limit of those two."
            )
            return Headline(conclusion, [_answer(study, row)])
    return outcome


def _outcome_in_parts(study: Study, ranking: pd.DataFrame) -> Headline:
    firsts = ranking.dropna(subset="sgm").drop_duplicates("part")
    if firsts.empty:
        return Headline("No winner yet: no two configurations have results on one instance.")
    conclusion = "No overall winner: the configurations run different instances."
    evidence = [
        f"In part {row.part} ({count(row.n_instances, 'instance')}), {row.config} has the lowest "
        f"mean {study.measure.noun}."
        for row in firsts[:_PARTS_NAMED].itertuples()
    ]
    return Headline(conclusion, [*evidence, "To test particular pairs, give --compare."])


def _outcome_on_measure(study: Study, summaries: Summaries, solved: pd.Series) -> Headline:
    """A winner is significantly lower than every other where both solve, and solves as many."""
    pairs = all_pairs(study)
    verdicts = compare(study.measured, pairs, study.measure.shift)["verdict"]
    wins = [
        pair[verdict == "slower"]
        for pair, verdict in zip(pairs, verdicts, strict=True)
        if verdict in DIFFERENCES
    ]
    lowest = summaries.comparisons.sort_values("ratio", kind="stable")[:1]
    evidence = [_answer(study, row) for row in lowest.itertuples()]
    for config in study.configs:
        if wins.count(config) == len(study.configs) - 1 and solved[config] == solved.max():
            return Headline(f"{config} wins on {study.measure.noun}.", evidence, config)
    return Headline(f"No clear winner on {study.measure.noun}.", evidence)


def _outcome_on_time(study: Study, summaries: Summaries, solved: pd.Series) -> Headline:
    times = summaries.summary_all.set_index("config")["sgm_time_s"].sort_values(kind="stable")
    leader, runner_up = times.index[:2]
    rival = runner_up if study.baselines[leader] == leader else study.baselines[leader]
    pairs = _pairs_of(leader, summaries)
    unbeaten = [c for c in times.index[1:] if not _beats(pairs.loc[c], solved[leader] - solved[c])]
    evidence = _evidence(study, leader, pairs.loc[rival], solved)
    if rival in unbeaten:
        conclusion = f"No clear winner: the results do not show that {leader} beats {rival}."
    elif unbeaten:
        others = listing(unbeaten, at_most=3)
        conclusion = f"{leader} beats {rival}, but is not clearly ahead of {others}."
    elif study.compares_seeds:
        conclusion = f"{leader} is the fastest on {study.problems[0]}."
    else:
        return Headline(f"{leader} wins.", evidence, leader)
    return Headline(conclusion, evidence)


def _pairs_of(leader: str, summaries: Summaries) -> pd.DataFrame:
    """The rows of `pairwise` that have the leader, turned to make it `config`, by `versus`."""
    pairs = summaries.pairwise.copy()
    # A pair with a baseline has the verdict that the main table shows.
    shown = summaries.summary_all.set_index(["config", "baseline"])["verdict"]
    keys = pd.MultiIndex.from_frame(pairs[["config", "versus"]])
    pairs["verdict_all"] = shown.reindex(keys).set_axis(pairs.index).fillna(pairs["verdict_all"])
    other = pairs[pairs["versus"] == leader]
    turned = other.assign(
        versus=other["config"],
        ratio_pair=1 / other["ratio_pair"],
        ratio_all=1 / other["ratio_all"],
        ratio_low_all=1 / other["ratio_high_all"],
        ratio_high_all=1 / other["ratio_low_all"],
        verdict_pair=other["verdict_pair"].replace(_OPPOSITE),
        verdict_all=other["verdict_all"].replace(_OPPOSITE),
    )
    return pd.concat([pairs[pairs["config"] == leader], turned]).set_index("versus")


def _beats(pair: Any, more_solved: int) -> bool:
    """Whether the leader is faster over all instances, and solves at least as many.

    It must also not be slower where both solve. If it solves more, only a significant slowdown
    there counts against it.
    """
    is_behind_where_both_solve = pd.notna(pair.ratio_pair) and pair.ratio_pair > 1
    return (
        pair.verdict_all == "faster"
        and pair.verdict_pair != "slower"
        and more_solved >= (1 if is_behind_where_both_solve else 0)
    )


def _evidence(study: Study, leader: str, pair: Any, solved: pd.Series) -> list[str]:
    """Sentences on the leader and its rival. `solved` counts the instances that all have run."""
    rival = pair.name
    ratio, bounds = _ratio_and_bounds(pair.ratio_all, pair.ratio_low_all, pair.ratio_high_all)
    charged = "" if study.solved_by_all[study.complete].all() else f", with {study.unsolved_charge}"
    sentences = [
        f"On {count(pair.n_all, 'instance')}{charged}, {leader} takes {ratio} of "
        f"the time of {rival}{bounds}, and solves {solved[leader]} against {solved[rival]}."
    ]
    if 0 < pair.n_pair != pair.n_all:
        which = "that both solve" if study.complete.all() else "in the whole table that both solve"
        if study.options.min_time:
            which += f", leaving out those under {study.options.min_time:g} s"
        sentences.append(f"On the {pair.n_pair} {which}, it takes {fixed(pair.ratio_pair)}.")
    if solved.max() > max(solved[leader], solved[rival]):
        sentences.append(f"{solved.idxmax()} solves the most, {solved.max()}.")
    return sentences
