import subprocess
import sys

import pytest

from solver import InputError, Parameters, Strategy
from solver.filters.strategy import BUILT_IN
from solver.parameters import PROBLEM_PARAMETERS
from tests.solver.filters.pools import added, make_pool, random_pool

ALWAYS = {*PROBLEM_PARAMETERS, "method", "time_limit", "gap", "threads", "tag", "first_stage"}
MIP = {"backend", "big_m", "fix_switches", "seed", "solver_options", "solver_log"}
BENDERS = MIP | {"subproblems", "warm_start", "hand_back", "tight_switches", "cut_storage"}
BENDERS |= {"log_cuts", "stabilise", "batch", "cut_groups", "root_cut"}
FILTER = BENDERS | {"budget", "feasibility_first"}
CLUSTERS = FILTER | {"clustering", "distance"}
WEIGHTS = {"efficacy_weight", "parallelism_weight", "orthogonality_weight"}


@pytest.mark.parametrize(
    ("text", "name"), [("hybrid", "hybrid"), (" Hybrid + ", "hybrid+"), ("DEFAULT", "default")]
)
def test_built_in_names_are_canonical_and_have_no_source(text, name):
    strategy = Strategy.parse(text)
    assert (strategy.name, strategy.source_path, strategy.source_digest) == (name, None, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hybird", "Did you mean 'hybrid'"),
        ("hybrid++", "Did you mean 'hybrid'"),
        ("", "Choose from: default, random"),
        ("default+", "discards no cut"),
        (3, "is a name"),
    ],
)
def test_a_bad_name_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        Strategy.parse(text)


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("default", {"clustering": "dbscan"}, BENDERS),
        ("random", {}, FILTER),
        ("default", {"cut_storage": "pool"}, BENDERS | {"cut_age"}),
        ("default", {"batch": 0.5}, BENDERS | {"scenario_order"}),
        ("violation+", {"clustering": "dbscan"}, FILTER),
        ("diversity", {}, CLUSTERS),
        ("hybrid", {"clustering": "dbscan"}, CLUSTERS | {"dbscan_radius", "dbscan_min_cuts"}),
        ("scip_hybrid", {}, FILTER - {"budget"}),
        ("score", {}, FILTER | WEIGHTS),
        ("hybrid", {"method": "extensive"}, MIP),
        ("hybrid", {"method": "screen"}, set()),
    ],
)
def test_relevant_parameters(name, values, expected):
    assert set(Strategy.parse(name).relevant(Parameters(**values))) == ALWAYS | expected


def test_a_filter_of_the_user_may_read_any_parameter():
    strategy = Strategy.of(lambda pool, k, context: [])
    parameters = Parameters(cut_storage="pool", batch=0.5)
    assert strategy.relevant(parameters) == parameters.model_dump()


@pytest.mark.parametrize("method", ["benders", "extensive", "screen"])
def test_a_new_parameter_is_relevant(method):
    class Later(Parameters):
        novelty: int = 1

    assert Strategy.parse("default").relevant(Later(method=method))["novelty"] == 1


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_filter_parameter_changes_the_cuts_exactly_if_it_is_relevant(name):
    changes = {"budget": 9, "feasibility_first": False, "clustering": "dbscan"}
    changes |= {"distance": "jaccard", "dbscan_radius": 2} | dict.fromkeys(WEIGHTS, 50)
    pools = [random_pool(seed) for seed in range(4)] + [make_pool(range(1, 99), feasibility=[0])]
    usual = [added(pool, name) for pool in pools]
    felt = {
        parameter
        for parameter, value in changes.items()
        if [added(pool, name, **{parameter: value}) for pool in pools] != usual
    }
    assert felt == changes.keys() & Strategy.parse(name).relevant(Parameters()).keys()


def test_built_in_strategies_load_no_numpy():
    script = (
        "import sys; from solver import Parameters, Strategy;"
        "Strategy.parse('hybrid+').check(Parameters(budget='gap:2'));"
        "print('numpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
