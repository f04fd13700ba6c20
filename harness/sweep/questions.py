"""A sweep's `[[compare]]` questions: which runs they compare, and whether those can answer them.

The report's own functions decide what the side of a pair means, so a question that passes here
is read in the same way when the results are in.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from analysis.errors import ResultsError
from analysis.labels import Label, find_configuration, labels_named
from analysis.options import Options
from analysis.questions import MAX_PAIRS, REFERENCE, fits, instances_needed, split_pair
from harness.support.terminal import count
from harness.sweep.labels import labelled
from harness.sweep.model import Sweep
from harness.sweep.runs import DEFAULTS, Run
from harness.sweep.tables import QuestionTable, error_prefix, validate
from solver.errors import InputError, suggest
from solver.parameters import PROBLEM_PARAMETERS

_PAIRS_SHOWN = 10
_REFERENCE = Label(REFERENCE)

Question = Mapping[str, Any]
"""The keys that one `[[compare]]` table sets. `pairs` and `instances` are lists."""


class PlannedPair(NamedTuple):
    """Two configurations to compare, and on how many instances both are planned."""

    first: Label
    second: Label
    n_instances: int


class Design:
    """The planned runs as the report will see them: which configuration solves which instance.

    Like the report, this counts one file under two values of a problem parameter, such as
    `max_switches`, as two instances, and leaves such parameters out of the labels.
    """

    def __init__(self, runs: Sequence[Run]) -> None:
        self._instances: dict[Label, set[tuple]] = defaultdict(set)
        self._references: set[Label] = set()
        for run in runs:
            instance = run.instance, run.problem, *map(run.value, PROBLEM_PARAMETERS)
            self._instances[compared_label(run.config)].add(instance)
            if run.reference:
                self._instances[_REFERENCE].add(instance)
                self._references |= {_REFERENCE, compared_label(run.config)}

    @property
    def labels(self) -> list[Label]:
        """The labels of the configurations, without those of reference runs."""
        return [config for config in self._instances if config not in self._references]

    def find(self, side: str) -> Label:
        """Find the label that one side of a pair means, or raise ResultsError."""
        if side.casefold() == REFERENCE and not self._references:
            raise ResultsError(
                "the sweep has no reference runs to compare with. `reference = true` adds them, "
                "unless a configuration already makes the very same runs: then name that one."
            )
        return find_configuration(side, self._instances, DEFAULTS)

    def pair(self, first: Label, second: Label, globs: Sequence[str] = ()) -> PlannedPair:
        """Count the instances that fit one of the `globs`, if any, and that both labels have."""
        shared = self._instances[first] & self._instances[second]
        return PlannedPair(
            first, second, sum(not globs or fits(name, globs) for name, *_ in shared)
        )

    def pairs_of(self, question: Question) -> list[PlannedPair]:
        """Resolve a question's pairs. Raise an InputError if one of them cannot be answered."""
        globs = question.get("instances", ())
        names = sorted({name for each in self._instances.values() for name, *_ in each})
        for glob in globs:
            if not any(fits(name, glob) for name in names):
                hint = suggest(glob, names, f"The names are such as {names[0]!r}.")
                raise InputError(
                    f"instances: {glob!r} fits the name of no instance. A name has no folder and "
                    f"no file ending. {hint}"
                )
        pairs = []
        for text in question["pairs"]:
            with error_prefix(repr(text)):
                first, second = map(self.find, split_pair(text))
                pair = self.pair(first, second, globs)
                if first == second or {first, second} <= self._references:
                    raise InputError(f"both sides mean {str(first)!r}. Name two configurations.")
                if not pair.n_instances:
                    chosen = " among the question's instances" if globs else ""
                    raise InputError(
                        f"the two sides have no instance in common{chosen}. Both must run on the "
                        "same file, with equal values of the parameters that change the optimum."
                    )
            pairs.append(pair)
        return pairs


@cache
def compared_label(config: str) -> Label:
    """A run's `config` without the parameters that change the optimum, as the report shows it."""
    return Label.parse(config).without("problem", *PROBLEM_PARAMETERS)


def read_questions(tables: Sequence[Mapping[str, Any]]) -> tuple[Question, ...]:
    """Check the form of the `[[compare]]` tables, which needs neither instances nor runs."""
    questions = []
    for number, keys in enumerate(tables, start=1):
        with error_prefix(f"[[compare]] {number}"):
            table = validate(QuestionTable, keys)
            if not table.pairs:
                raise InputError("the key 'pairs' is missing. Write pairs = [\"A vs B\"].")
            for pair in table.pairs:
                split_pair(pair)
        questions.append(table.model_dump(exclude_unset=True))
    n_pairs = sum(len(question["pairs"]) for question in questions)
    if n_pairs > MAX_PAIRS:
        raise InputError(
            f"[[compare]] has {n_pairs:,} pairs in all, and a report answers at most {MAX_PAIRS}."
        )
    return tuple(questions)


def check_questions(questions: Sequence[Question], runs: Sequence[Run]) -> list[PlannedPair]:
    """Return the pairs that the report will test. Raise an InputError if one has no answer."""
    design = Design(runs)
    pairs: dict[tuple, PlannedPair] = {}
    for number, question in enumerate(questions, start=1):
        with error_prefix(f"[[compare]] {number}"):
            globs = frozenset(question.get("instances", ()))
            pairs |= {(pair, globs): pair for pair in design.pairs_of(question)}
    return list(pairs.values())


def design_warnings(sweep: Sweep, runs: Sequence[Run]) -> list[str]:
    """Warn of the comparisons that cannot be significant, whatever the results turn out to be.

    Without questions, the report compares each configuration with the baseline.
    """
    if sweep.questions:
        pairs = check_questions(sweep.questions, runs)
        hint = "Add instances, or declare fewer pairs."
    else:
        pairs = _pairs_with_baseline(Design(runs), sweep.report.get("baseline", Options.baseline))
        hint = "Add instances, or declare only the pairs that matter under [[compare]]."
    needed = instances_needed(len(pairs))
    short = [pair for pair in pairs if pair.n_instances < needed]
    if not short:
        return []
    if needed == instances_needed(1):
        hint = "Add instances."
    lines = [
        "Caution: too few instances to reach significance. With "
        f"{count(len(pairs), 'comparison')}, each needs at least {needed} instances; "
        f"more seeds do not count. {hint}"
    ]
    for first, second, n_instances in short[:_PAIRS_SHOWN]:
        sides = " vs ".join(str(side.without_defaults(DEFAULTS)) for side in (first, second))
        lines.append(f"  {sides} has {count(n_instances, 'instance')}")
    if len(short) > _PAIRS_SHOWN:
        lines.append(f"  and {len(short) - _PAIRS_SHOWN:,} more")
    return lines


def _pairs_with_baseline(design: Design, baseline: str) -> list[PlannedPair]:
    """Pair each configuration with the baseline that shares the most instances with it."""
    baselines = labels_named(Label.parse(baseline), design.labels) or design.labels[:1]
    return [
        max((design.pair(config, each) for each in baselines), key=lambda pair: pair.n_instances)
        for config in design.labels
        if config not in baselines
    ]


def with_current_labels(
    questions: Sequence[Question], own: Sequence[Run], labels: Mapping[str, Label]
) -> list[Question]:
    """Rewrite the pairs of a sweep file, whose runs are `own`, for these `labels` by run id.

    Merging folders or raising the time limit can change a run's label, and a question must still
    mean the runs that it meant in the file.
    """
    if not questions:
        return []
    as_in_file = own
    if len(labels) > len(own) or any(run.longer_limit for run in own):
        as_in_file = labelled(replace(run, longer_limit=0.0) for run in own)
    current = defaultdict(set)
    for run in as_in_file:
        current[compared_label(run.config)].add(str(labels[run.run_id]))
    design = Design(as_in_file)

    def rewritten(side: str) -> str:
        try:
            label = design.find(side)
        except ResultsError:
            return side  # The results stay readable, and the report says what is wrong.
        now, *others = current[label] or [str(label)]
        return str(label) if others or " vs " in now else now

    return [
        {**each, "pairs": [" vs ".join(map(rewritten, split_pair(p))) for p in each["pairs"]]}
        for each in questions
    ]
