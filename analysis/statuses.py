"""How a run ended, in our words and in those of other solvers."""

import re

SOLVED = ("optimal", "infeasible", "unbounded")
"""A proof of any kind answers the question."""

FAILED = ("cut_error", "error")

NO_RESULT = (*FAILED, "missing")
"""Neither the answer nor the time of such a run says anything."""

_WORDS = {
    "optimal": "opt, solved, ok, success, optimum, optimum found, optimal solution found, "
    "solved to optimality, gap limit, integer optimal, integer optimal solution, "
    "integer optimal tolerance, mip optimal, optimal tol, kOptimal, sat, satisfiable",
    "infeasible": "infeas, proven infeasible, primal infeasible, integer infeasible, "
    "mip infeasible, kInfeasible, unsat, unsatisfiable",
    "unbounded": "kUnbounded",
    "time_limit": "timeout, timed out, tl, time limit reached, time limit exceeded, max time, "
    "max time limit, out of time, kTimeLimit",
    "memory_limit": "mem limit, memout, oom, out of memory, memory limit reached, kMemoryLimit",
    "stopped": "feasible, suboptimal, unsolved, not solved, unknown, interrupted, user interrupt, "
    "node limit, iteration limit, solution limit, work limit, other limit, locally solved, "
    "inf or unbd, infeasible or unbounded",
    "cut_error": "",
    "error": "fail, failed, failure, crash, crashed, abort, aborted, killed, numeric, "
    "numerical error, other error, solver error",
    "missing": "not run, skipped, pending, queued, running",
}


def _letters(word: str) -> str:
    return re.sub(r"[\W_]+", "", word.casefold())


_STATUS_OF = {
    _letters(word): status
    for status, words in _WORDS.items()
    for word in [status, *words.split(",")]
    if word
}


def interpret(word: str) -> str | None:
    """Our status for a solver's word, whatever its case and punctuation; None if unknown."""
    return _STATUS_OF.get(_letters(word))
