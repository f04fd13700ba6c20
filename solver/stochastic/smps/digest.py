"""The hash of an SMPS instance's numbers.

Run ids are built on it, so the text that is hashed must never change. That text is "smps" and
then Python's `repr` of the list below, in which each outcome also has the values that it inherits.
It can be far larger than the files, so it is written and hashed in pieces.

    [[maximises, objective, row offsets, integer columns],
     [((row, column), value) of the entries, (index, value) of rhs, of lower, of upper],
     [second-stage rows, second-stage columns],
     [[probabilities, [(element, value) of each outcome]] for each distribution]]
"""

import hashlib
from collections.abc import Iterable, Iterator, Sequence

from scipy import sparse

from solver.errors import InputError
from solver.stochastic.smps.core import Core
from solver.stochastic.smps.stages import Stages
from solver.stochastic.smps.stoch import Distribution
from solver.support.memory import require_gb

MAX_EXPANDED_VALUES = 500_000_000
"""Of all outcomes together, counting inherited values. Hashing takes time for each."""

_PIECE = 100_000


def smps_digest(
    core: Core, stages: Stages, distributions: Sequence[Distribution], name: str
) -> str:
    """The SHA-256 of the instance. `name` is only for the message of a refusal."""
    expanded = sum(sum(_sizes(each)) for each in distributions)
    if expanded > MAX_EXPANDED_VALUES:
        raise InputError(
            f"{name}: its outcomes have up to {expanded:,} values with those that they inherit, "
            f"and the limit is {MAX_EXPANDED_VALUES:,}. Move the values that they share into the "
            "core file."
        )
    digest = hashlib.sha256()
    for piece in _text(core, stages, distributions, name):
        digest.update(piece.encode())
    return digest.hexdigest()


def _text(
    core: Core, stages: Stages, distributions: Sequence[Distribution], name: str
) -> Iterator[str]:
    yield f"smps[{[core.maximises, core.objective, core.row_offsets, sorted(core.integer)]}, ["
    yield from _as_list([piece] for piece in _entries(core.matrix))
    for values in (core.rhs, core.lower, core.upper):
        yield f", {sorted(values.items())}"
    yield f"], {[stages.second_rows.tolist(), stages.second_columns.tolist()]}, "
    yield from _as_list(_distribution(each, name) for each in distributions)
    yield "]"


def _as_list(items: Iterable[Iterable[str]]) -> Iterator[str]:
    """The pieces of a list's `repr`, from the pieces of each item."""
    yield "["
    for index, pieces in enumerate(items):
        if index:
            yield ", "
        yield from pieces
    yield "]"


def _entries(matrix: sparse.csr_array) -> Iterator[str]:
    entries = matrix.tocoo()
    for start in range(0, len(entries.data), _PIECE):
        arrays = (each[start : start + _PIECE] for each in (entries.row, entries.col, entries.data))
        triples = zip(*(each.tolist() for each in arrays), strict=True)
        yield ", ".join([f"(({row}, {column}), {value!r})" for row, column, value in triples])


def _distribution(distribution: Distribution, name: str) -> Iterator[str]:
    yield f"[{distribution.probabilities}, "
    yield from _as_list(("[", text, "]") for text in _outcomes(distribution, name))
    yield "]"


def _outcomes(distribution: Distribution, name: str) -> Iterator[str]:
    """The text of each outcome. A parent's is kept only until its last child is written."""
    in_order = sorted(distribution.elements.items())
    labels = {index: (rank, repr(element)) for rank, (element, index) in enumerate(in_order)}
    last_child = {outcome.parent: at for at, outcome in enumerate(distribution.outcomes)}
    parents: dict[int | None, dict[int, str]] = {None: {}}
    held, checked = 0, 10**6
    for at, (_, parent, values) in enumerate(distribution.outcomes):
        texts = parents[parent].copy()
        for index, value in values.items():
            rank, label = labels[index]
            texts[rank] = f"({label}, {value!r})"
        if len(texts) > len(parents[parent]):
            texts = {rank: texts[rank] for rank in sorted(texts)}
        yield ", ".join(texts.values())
        if last_child[parent] == at:
            held -= len(parents.pop(parent))
        if at in last_child:
            parents[at], held = texts, held + len(texts)
        if held > checked:
            checked = 2 * held
            require_gb(8 * checked, None, name, "scenarios that inherit from many others")


def _sizes(distribution: Distribution) -> list[int]:
    """An upper bound on the number of values in each outcome, counting inherited ones."""
    sizes: list[int] = []
    for _, parent, values in distribution.outcomes:
        inherited = 0 if parent is None else sizes[parent]
        sizes.append(min(inherited + len(values), len(distribution.elements)))
    return sizes
