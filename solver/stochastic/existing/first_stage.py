"""Which variables of a model the user means by `first_stage`."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fnmatch import translate
from itertools import islice
from typing import Any

import numpy as np

from solver.errors import InputError, suggest
from solver.stochastic.existing.model import WholeModel
from solver.support.arrays import Bools

_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[\]()]*[\])])")
_INDEX = re.compile(r"[\[(].*")


def first_stage_mask(model: WholeModel, chosen: Any, variables: Sequence[Any] = ()) -> Bools:
    """For each variable, whether it is among the `chosen`. None chooses the integer variables.

    `variables` are those of the gurobipy model, if `model` was read from one.
    """
    if chosen is None:
        return model.integer
    mask, names = np.zeros(len(model.cost), bool), _Names(model)
    for item in _items(chosen):
        if isinstance(item, str):
            mask[names.matching_list(item)] = True
        elif type(item).__name__ != "Var":
            raise InputError(
                f"{model.name}: first_stage takes gurobipy variables or name patterns, not "
                f"{type(item).__name__}."
            )
        elif 0 <= item.index < len(variables) and item.sameAs(variables[item.index]):
            mask[item.index] = True
        else:
            raise InputError(
                f"{model.name}: first_stage has a variable that is not in this model. For a file "
                "or a copy of a model, give names."
            )
    return mask


def _items(chosen: Any) -> Iterator[Any]:
    """The single variables and texts in any nesting of lists, dicts, arrays and MVars."""
    if hasattr(chosen, "tolist"):
        chosen = chosen.tolist()
    if isinstance(chosen, str | bytes) or not isinstance(chosen, Iterable):
        yield chosen
    else:
        for each in chosen.values() if isinstance(chosen, Mapping) else chosen:
            yield from _items(each)


class _Names:
    """Finds variables by name. Only `*` and `?` are wildcards, so brackets stand for themselves."""

    def __init__(self, model: WholeModel) -> None:
        self._model = model
        self._exact: dict[str, list[int]] = defaultdict(list)
        for index, name in enumerate(model.variable_names):
            self._exact[name].append(index)

    def matching_list(self, text: str) -> list[int]:
        """The variables that patterns separated by commas match. Each must match one."""
        if text in self._exact:
            return self._exact[text]
        found: list[int] = []
        unmatched: list[str] = []
        pieces = [piece.strip() for piece in _COMMA_OUTSIDE_BRACKETS.split(text)]
        for piece in [piece for piece in pieces if piece] or [text]:
            # A comma may belong to the pattern even so, as in `x[1,*`.
            unmatched.append(piece)
            if matches := self._matching(",".join(unmatched)):
                found, unmatched = found + matches, []
        if unmatched:
            known = list(islice(self._exact, 5000))
            stems = list(dict.fromkeys(_INDEX.sub("*", name) for name in known))
            otherwise = f"Its names look like {', '.join(map(repr, stems[:5]))}."
            hint = suggest(unmatched[0], dict.fromkeys(stems + known), otherwise)
            raise InputError(
                f"{self._model.name}: first_stage {unmatched[0]!r} matches no variable. {hint}"
            )
        return found

    def _matching(self, pattern: str) -> list[int]:
        for spelling in dict.fromkeys([pattern, re.sub(r",\s+", ",", pattern)]):
            if spelling in self._exact:
                return self._exact[spelling]
            # A name with no index stands for all its indices: `open` for `open[3]` or `open(3)`.
            glob = spelling.replace("[", "[[]")
            for each in (glob, f"{glob}[[(]*"):
                matches = re.compile(translate(each)).match
                if found := [
                    at for name, ats in self._exact.items() if matches(name) for at in ats
                ]:
                    return found
        return []
