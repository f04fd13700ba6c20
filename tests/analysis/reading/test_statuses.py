from analysis.columns import SOLVED
from analysis.options import Options
from analysis.reading.runs import load_runs
from tests.analysis.support import run, table


def read(results):
    return load_runs(results, Options())[0].drop(columns="source")


WORDS = [
    ("OPTIMAL", "optimal", True),
    ("Optimal.", "optimal", True),
    ("\uff4f\uff4b", "optimal", True),  # "ok" in full-width letters
    ("gaplimit", "optimal", True),
    ("integer optimal, tolerance", "optimal", True),
    ("kInfeasible", "infeasible", True),
    ("TIME_LIMIT", "time_limit", False),
    ("maxTimeLimit", "time_limit", False),
    ("memlimit", "memory_limit", False),
    ("SUBOPTIMAL", "stopped", False),
    ("INF_OR_UNBD", "stopped", False),
    ("not optimal", "stopped", False),
    ("NUMERICAL_ERROR", "error", False),
    ("not run", "missing", False),
    ("MOI.LOCALLY_SOLVED", "stopped", False),
    ("TerminationCondition.maxTimeLimit", "time_limit", False),
    ("CPXMIP_OPTIMAL_TOL", "optimal", True),
    ("CPXMIP_TIME_LIM_INFEAS", "time_limit", False),
    ("JobSolveStatus.INFEASIBLE", "infeasible", True),
    ("killed", "error", False),
    ("work_limit", "stopped", False),
    ("interrupted", "stopped", False),
    ("unbounded", "unbounded", True),
]


def test_other_solvers_words():
    words = [word for word, _, _ in WORDS]
    statuses = read(table(*(run(status=word) for word in words)))["status"]
    assert list(zip(words, statuses, statuses.isin(SOLVED), strict=True)) == WORDS
