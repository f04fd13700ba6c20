"""A two-stage program's scenarios as a source of Benders cuts, in groups and in batches."""

from collections import OrderedDict
from dataclasses import dataclass
from functools import cached_property, partial
from math import ceil, inf

import numpy as np

from solver.benders.order import ScenarioOrder
from solver.benders.source import Separation, violated_cuts, violated_scenarios
from solver.filters.pool import CutPool
from solver.parameters import Parameters
from solver.stochastic.program import Evaluation, Program
from solver.stochastic.scenario_lps import Evaluate
from solver.stochastic.tightening import clipped_slopes
from solver.support import tolerances
from solver.support.arrays import Bools, Floats, Ints, Rows

_CACHED_NUMBERS = 2**24
_UNSOLVED, _RELAXED, _INTEGER = range(3)


class Partition:
    """Scenarios in *groups*, which share an estimate θ, and groups in *batches*.

    A group is a run of consecutive scenarios, which are often alike. A batch is a fixed random
    sample of the groups, so that it stands for all of them.
    """

    def __init__(self, program: Program, parameters: Parameters) -> None:
        size = program.n_scenarios
        self.n_groups = min(parameters.cut_groups or size, size)
        self.group_of: Ints = np.arange(size) * self.n_groups // size
        """The group of each scenario."""
        # A user's function evaluates all scenarios in one call.
        share = 1 if program.cut_function else parameters.batch or 1
        n_batches = min(ceil(1 / share - 1e-9), self.n_groups)
        shuffled = np.random.default_rng(0).permutation(self.n_groups)
        batch_of = np.argsort(shuffled) * n_batches // self.n_groups
        self.groups: list[Ints] = _members(batch_of)
        """The groups of each batch, in ascending order."""
        self.scenarios: list[Ints] = _members(batch_of[self.group_of])
        """The scenarios of each batch, in ascending order."""
        self.order = ScenarioOrder(n_batches, parameters.scenario_order, parameters.seed)
        """The order in which a candidate meets the batches."""

    def sum(self, by_scenario: Floats) -> Floats:
        """The sum over each group's scenarios."""
        return np.bincount(self.group_of, by_scenario, self.n_groups).astype(float)


def _members(labels: Ints) -> list[Ints]:
    return np.split(np.argsort(labels, kind="stable"), np.bincount(labels).cumsum()[:-1])


@dataclass(eq=False)
class Candidate:
    """What is known of each group at one first stage `x`. Its arrays are those of `Cuts`."""

    x: Floats
    values: Floats
    slopes: Floats
    infeasible: Bools
    is_known: Bools
    levels: Ints
    """For each batch, whether it is unsolved, solved as LPs, or solved with integer recourse."""
    is_refused: bool = False
    """Whether the scenarios accepted it, but it failed the check on the user's own rows."""


class ProgramCuts:
    """Evaluates candidates, with a cache: a filter makes the master return to one x many times."""

    has_big_m = False

    def __init__(self, program: Program, partition: Partition, evaluate: Evaluate) -> None:
        self.n_scenarios = partition.n_groups
        self.best: Floats | None = None
        """The cheapest solution so far: a first stage, and then any second stages."""
        self.best_cost = inf
        self.refused: Floats | None = None
        """The cheapest point that failed the check, if that is cheaper than `best`."""
        self._refused_cost = inf
        self.floors = partition.sum(program.least_costs)
        """A lower bound on each group's cost, which the master knows too."""
        self._program, self.partition, self._evaluate = program, partition, evaluate
        self._level = _RELAXED
        self._cache: OrderedDict[bytes, Candidate] = OrderedDict()
        self._cache_size = np.clip(_CACHED_NUMBERS // (self.n_scenarios * program.n_first), 1, 4096)
        self._latest: Candidate | None = None
        self._evaluations: dict[int, Evaluation] = {}
        """The batches that were solved at the latest candidate, with their second stages."""

    def require_integer_recourse(self) -> Floats | None:
        """Stop relaxing the recourse. Return the best first stage so far, if it stays feasible."""
        relaxed_best, self.best, self.best_cost, self._level = self.best, None, inf, _INTEGER
        if relaxed_best is not None:
            self.evaluate(relaxed_best[: self._program.n_first])
        return None if self.best is None else self.best[: self._program.n_first]

    def separate(self, point: Floats) -> Separation:
        x = self._program.first_stage_of(point)
        found = self.evaluate(x, point[len(x) :], self.best_cost)
        is_complete = (found.levels >= self._level).all() and not found.infeasible.any()
        pool = self.violated_cuts(found, point[len(x) :])
        is_solution = is_complete and not found.is_refused
        return Separation(pool, np.append(x, found.values) if is_solution else None)

    def evaluate(
        self,
        x: Floats,
        estimates: Floats | None = None,
        cost_to_beat: float = inf,
        n_batches: int | None = None,
    ) -> Candidate:
        """Solve batches at `x` until they reject it, or until all (or the first few) are solved.

        They reject `x` if one is infeasible, or if they violate the master's `estimates` by enough
        to lift its cost to `cost_to_beat`. MIPs are solved only once the LPs violate no estimate.
        """
        found, order = self._candidate(x), self.partition.order.units(n_batches).tolist()
        for level in range(_RELAXED, self._level + 1):
            for batch in (batch for batch in order if found.levels[batch] < level):
                starts_mips = level == _INTEGER and found.levels.max() < _INTEGER
                limit = -inf if starts_mips else cost_to_beat
                if estimates is not None and self._rejects(found, estimates, limit):
                    return found
                self._solve(found, batch, level)
                self._note_solved(found, batch, estimates)
        self._keep_if_best(found)
        return found

    def violated_cuts(self, found: Candidate, estimates: Floats) -> CutPool:
        """The cuts of the solved groups that these estimates θ violate."""
        values = np.where(found.is_known, found.values, np.nan_to_num(estimates, neginf=0))
        estimates = np.where(found.is_known, estimates, values)
        return violated_cuts(values, found.infeasible, estimates, partial(_cut_rows, found))

    def _note_solved(self, found: Candidate, batch: int, estimates: Floats | None) -> None:
        order, groups = self.partition.order, self.partition.groups[batch]
        order.note_solved(batch)
        if estimates is not None:
            values, infeasible = found.values[groups], found.infeasible[groups]
            violated = violated_scenarios(values, infeasible, estimates[groups])
            order.note_violated(np.full(len(violated), batch))

    def _rejects(self, found: Candidate, estimates: Floats, cost_to_beat: float) -> bool:
        if found.infeasible.any():
            return True
        costs = np.where(found.is_known, found.values, estimates)
        is_beaten = self._program.first_stage.cost @ found.x + costs.sum() >= cost_to_beat
        return bool(is_beaten and len(self.violated_cuts(found, estimates)))

    def _candidate(self, x: Floats) -> Candidate:
        if (key := x.tobytes()) not in self._cache:
            size, levels = self.n_scenarios, np.full(len(self.partition.groups), _UNSOLVED)
            values, slopes = np.zeros(size), np.zeros((size, len(x)))
            infeasible, is_known = np.zeros((2, size), bool)
            self._cache[key] = Candidate(x, values, slopes, infeasible, is_known, levels)
            if len(self._cache) > self._cache_size:
                self._cache.popitem(last=False)
        self._cache.move_to_end(key)
        if self._cache[key] is not self._latest:
            self._latest, self._evaluations = self._cache[key], {}
        return self._cache[key]

    def _solve(self, found: Candidate, batch: int, level: int) -> None:
        solved = self._evaluations[batch] = self._evaluate(
            found.x, batch, integer=level == _INTEGER
        )
        groups = self.partition.groups[batch]
        values, slopes, infeasible = solved.values, solved.slopes, solved.infeasible
        if len(groups) < len(values):
            # A group with an infeasible scenario gets the sum of its feasibility cuts alone.
            group_of = self.partition.group_of[self.partition.scenarios[batch]]
            starts = np.searchsorted(group_of, groups)
            infeasible = np.logical_or.reduceat(solved.infeasible, starts)
            counts = solved.infeasible | ~infeasible[np.searchsorted(groups, group_of)]
            values = np.add.reduceat(values * counts, starts)
            slopes = np.add.reduceat(slopes * counts[:, None], starts)
        if self._is_whole(found.x):
            rises = values - np.where(infeasible, 0, self.floors[groups])
            slopes = clipped_slopes(self._program.first_stage, found.x, slopes, rises)
        found.values[groups], found.slopes[groups] = values, slopes
        found.infeasible[groups], found.is_known[groups] = infeasible, True
        found.levels[batch] = level

    def _is_whole(self, x: Floats) -> bool:
        integers = x[: self._program.first_stage.n_discrete]
        return bool((integers == integers.round()).all())

    def _keep_if_best(self, found: Candidate) -> None:
        program, batches = self._program, self.partition.scenarios
        if (found.levels < self._level).any() or found.infeasible.any() or found.is_refused:
            return
        # Far out along a flat direction, rounding error must not make a point look cheaper.
        terms = np.append(program.first_stage.cost * found.x, found.values)
        cost = float(terms.sum() + tolerances.NOISE * np.abs(terms).sum())
        is_allowed = program.first_stage.violation(found.x) <= tolerances.VIOLATION
        if cost >= self.best_cost or not (is_allowed and self._is_whole(found.x)):
            return
        for batch in set(range(len(batches))) - set(self._evaluations):
            self._solve(found, batch, self._level)  # The cache does not keep second stages.
        y = np.concatenate([self._evaluations[b].second_stage for b in range(len(batches))])
        point = np.append(found.x, y if len(batches) == 1 else y[self._user_order])
        is_relaxed = program.has_integer_recourse and self._level == _RELAXED
        found.is_refused = not (is_relaxed or program.is_solution(point))
        if not found.is_refused:
            self.best_cost, self.best = cost, point
        if cost < self._refused_cost:
            self._refused_cost, self.refused = (cost, point) if found.is_refused else (inf, None)

    @cached_property
    def _user_order(self) -> Ints:
        """Puts the batches' second stages, one batch after the other, in the scenarios' order."""
        order = np.concatenate(self.partition.scenarios)
        widths = [len(self._program.scenarios[s].lp.cost) for s in order]
        return np.argsort(np.repeat(order, widths), kind="stable")


def _cut_rows(found: Candidate, groups: Ints) -> Rows:
    """The cuts θ_g ≥ value + slopes · (z − x), with 0 in place of θ_g if g is infeasible."""
    slopes, n_first = found.slopes[groups], len(found.x)
    coefficients = np.zeros((len(groups), n_first + len(found.values)))
    coefficients[:, :n_first] = slopes
    coefficients[np.arange(len(groups)), n_first + groups] = found.infeasible[groups] - 1.0
    return coefficients, slopes @ found.x - found.values[groups]
