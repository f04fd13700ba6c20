"""An MPS or LP file as an instance."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from solver.family import LoadedInstance
from solver.stochastic.existing.blocks import SplitProblem, split
from solver.stochastic.existing.first_stage import first_stage_mask
from solver.stochastic.existing.lp_file import read_lp
from solver.stochastic.existing.model import WholeModel
from solver.stochastic.smps.core import dense, read_core
from solver.support.text import ending, without_gz


@dataclass(frozen=True, eq=False)
class ModelInstance(LoadedInstance):
    """A whole model whose MPS or LP file has been read and checked.

    Attributes:
        path: The file.
        digest: A hash of its numbers and its variables' names. Comments, the names of rows and
            compression do not change it.

    Example:
        >>> load_instance("depots.lp").summary  # doctest: +SKIP
        '11 variables (2 integer), 9 rows'
    """

    path: Path
    digest: str
    _model: WholeModel = field(repr=False)
    _latest: dict[str | None, SplitProblem] = field(default_factory=dict, repr=False)
    """The last split, since a run checks its problem before it solves it."""

    family = "stochastic"

    @cached_property
    def name(self) -> str:  # type: ignore[override]
        """The name of the file, without its endings."""
        return self._model.name

    @property
    def size(self) -> int:
        """The rows and variables, as a rough measure for picking a small instance."""
        return sum(self._model.matrix.shape)

    @property
    def summary(self) -> str:
        """The numbers of variables and rows, in words."""
        n_rows, n_variables = self._model.matrix.shape
        return f"{n_variables:,} variables ({self._model.integer.sum():,} integer), {n_rows:,} rows"

    def problem_hash(self, values: Mapping[str, Any]) -> str | None:
        """A hash of which integer variables these values relax, or None if they relax none.

        Only through `relax_recourse` can `first_stage` change the optimum.
        """
        if not values.get("relax_recourse"):
            return None
        relaxed = self._model.integer & ~first_stage_mask(self._model, values.get("first_stage"))
        return hashlib.sha256(relaxed.tobytes()).hexdigest() if relaxed.any() else None

    def problem(self, first_stage: str | None = None) -> SplitProblem:
        """Split the model as `from_model` does, by name patterns or else at its integers."""
        if first_stage not in self._latest:
            self._latest.clear()
            self._latest[first_stage] = split(
                self._model, first_stage_mask(self._model, first_stage)
            )
        return self._latest[first_stage]


def is_model_file(path: Path) -> bool:
    """Whether the name of `path` is that of an MPS or an LP file."""
    return ending(path) in (".mps", ".lp")


def load_model_file(path: Path) -> ModelInstance:
    """Read an MPS or LP file as an instance, or raise an InputError."""
    model = read_model_file(path)
    return ModelInstance(path, model.digest(), model)


def read_model_file(path: Path) -> WholeModel:
    """Read an MPS or LP file, or raise an InputError."""
    model = read_lp(path) if ending(path) == ".lp" else _read_mps(path)
    return model.checked(str(path))


def _read_mps(path: Path) -> WholeModel:
    notices: list[str] = []
    core = read_core(path, notices)
    size, row_names = len(core.columns), list(core.rows)
    rows = np.flatnonzero(np.isfinite(core.row_offsets).any(axis=1))
    if len(rows) < len(row_names) - 1:
        notices.append(
            f"The objective is the row {row_names[core.objective]!r}. Other rows of kind N are "
            f"ignored, as in most solvers: {len(row_names) - 1 - len(rows)}."
        )
    name = without_gz(path).stem
    if path.with_name(f"{name}.sto").exists() and not path.with_name(f"{name}.cor").exists():
        notices.append(
            f"{name}.sto is not read. If {path.name} is the core of an SMPS problem, list it with "
            "the time and stoch files in a .smps file, and name that."
        )
    row_lower, row_upper = core.row_limits()
    return WholeModel(
        name=name,
        maximises=core.maximises,
        constant=-core.rhs.get(core.objective, 0.0),
        cost=core.matrix[[core.objective]].toarray()[0],
        lower=dense(core.lower, size, 0.0),
        upper=dense(core.upper, size, np.inf),
        integer=np.isin(np.arange(size), list(core.integer)),
        matrix=core.matrix[rows],
        row_lower=row_lower[rows],
        row_upper=row_upper[rows],
        variable_names=list(core.columns),
        row_names=[row_names[at] for at in rows],
        notices=tuple(notices),
    )
