"""Translates other solvers' words for how a run ended into our statuses."""

import re
from collections.abc import Mapping

from analysis.errors import ResultsError
from analysis.reading.words import letters, tidy

# Gurobi, SCIP, CPLEX, HiGHS, CBC, JuMP, Pyomo, OSQP, MiniZinc, ASlib and the SAT competitions.
# A word whose meaning depends on the study, such as "converged" or a number, is not here.
_WORDS = {
    "optimal": "opt, solved, ok, success, optimum, optimum found, optimal solution, "
    "optimal solution found, solved to optimality, globally optimal, gap limit, gap limit reached, "
    "integer optimal, integer optimal solution, integer optimal tolerance, optimal tol, "
    "optimal tolerance, convergence criteria satisfied, sat, satisfiable",
    "infeasible": "infeas, proven infeasible, primal infeasible, integer infeasible, unsat, "
    "unsatisfiable",
    "unbounded": "integer unbounded",
    "time_limit": "timeout, timed out, tl, tle, to, time limit reached, time limit exceeded, "
    "run time limit reached, max time, max time limit, out of time, stopped on time, "
    "time lim feas, time limit feasible, time lim infeas, time limit infeasible, abort time lim, "
    "abort time limit, time limit exceeded integer feasible, "
    "time limit exceeded no integer solution",
    "memory_limit": "mem limit, memout, ml, mo, oom, out of memory, memory limit reached, "
    "memory limit exceeded, mem lim feas, mem lim infeas, mem limit feasible, "
    "mem limit infeasible",
    "stopped": "feasible, integer feasible, satisfied, suboptimal, unsolved, not solved, unknown, "
    "other, no solution, interrupt, interrupted, user interrupt, interrupted by user, "
    "resource interrupt, abort feas, abort infeas, abort user, node limit, node limit reached, "
    "node limit exceeded, node lim feas, node lim infeas, iteration limit, abort it lim, "
    "iteration limit reached, max iterations, maximum iterations reached, max evaluations, "
    "solution limit, solution limit reached, solution limit exceeded, sol lim, work limit, "
    "objective limit, objective bound, objective target, bound on objective reached, "
    "target for objective reached, norm limit, other limit, slow progress, min step length, "
    "locally solved, locally optimal, locally infeasible, almost optimal, almost infeasible, "
    "almost locally solved, almost dual infeasible, optimal inaccurate, solved inaccurate, "
    "inf or unbd, infeasible or unbounded, unbounded or infeasible, dual infeasible, "
    "primal infeasible or unbounded, integer infeasible or unbounded, not applicable",
    "cut_error": "",
    "error": "fail, failed, failure, crash, crashed, abort, aborted, killed, numeric, "
    "numerical error, other error, solver error, solve error, solver failure, "
    "internal solver error, licensing problems, invalid model, invalid option, invalid problem, "
    "load error, model error, presolve error, postsolve error, fail feas, fail infeas",
    "missing": "not run, skipped, pending, queued, running, optimize not called",
}
_STATUS_OF = {
    letters(word): status
    for status, words in _WORDS.items()
    for word in [status, *words.split(",")]
    if word
}

_IN_PLACE_OF_A_TIME = {"t": "time_limit", "m": "memory_limit", "f": "error"}
"""Mittelmann's marks. They count only in a column of times: elsewhere t and f may be flags."""

# What surrounds the word in HighsModelStatus.kOptimal, CPXMIP_OPTIMAL and SCIP's "... [optimal]".
_WRAPPED = re.compile(
    r"(?:[A-Za-z]\w*(?:\.|::))*(?:k(?=[A-Z])|(?i:cpx_stat|cpxmip|mip)[\W_]+)?(.*)"
)
_IN_BRACKETS = re.compile(r"(?i)(?:problem is solved|solving was interrupted) \[(.*)\]")


class Vocabulary:
    """Finds our status for a word. The user's `own` words take precedence over built-in ones."""

    def __init__(self, own: Mapping[str, str]) -> None:
        self._own = {}
        for word, status in own.items():
            if letters(status) not in _STATUS_OF:
                raise ResultsError(f"--status {word}={status}: choose from {', '.join(_WORDS)}.")
            self._own[_spelling(word)] = _STATUS_OF[letters(status)]

    def is_own(self, word: str) -> bool:
        """Whether the user said what this word means."""
        return _spelling(word) in self._own

    def status(self, word: str) -> str | None:
        """Our status for a word in any case and punctuation, or None if the word is unknown."""
        bare = _IN_BRACKETS.fullmatch(word) or _WRAPPED.fullmatch(word)
        known = _STATUS_OF.get(letters(bare[1]) if bare else "") or _STATUS_OF.get(letters(word))
        return self._own.get(_spelling(word)) or known

    def in_place_of_a_time(self, word: str) -> str | None:
        """Our status for a word, such as "TL", that stands in a column of times."""
        return self.status(word) or _IN_PLACE_OF_A_TIME.get(word.casefold())


def _spelling(word: object) -> str:
    """The key of a user's word. It keeps punctuation, since -1 and 1 are different codes."""
    return tidy(word).casefold()
