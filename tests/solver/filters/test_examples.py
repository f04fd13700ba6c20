import runpy

import pytest

from solver import Parameters, Strategy, solve
from tests.places import ROOT
from tests.solver.filters.pools import added, make_pool

EXAMPLES = ROOT / "examples" / "filters"


def test_deepest_takes_the_farthest_cuts():
    pool = make_pool([30, 2, 1], [[100, 0], [0, 1], [1, 1]])
    assert added(pool, Strategy.parse("deepest:deepest", [EXAMPLES]), budget=2) == [1, 2]


def test_the_manual_shows_deepest_as_it_is():
    code = (EXAMPLES / "deepest.py").read_text(encoding="utf-8").split("\n\n", 1)[1]
    assert code in (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")


def test_deepest_reaches_the_unfiltered_optimum():
    unfiltered = solve("pglib:case30_ieee", "default", threads=1)
    strategy = Strategy.parse("deepest:deepest+", [EXAMPLES])
    result = solve("pglib:case30_ieee", strategy, threads=1)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(unfiltered.objective, rel=2e-4)
    assert result.cuts_added < result.cuts_generated


@pytest.mark.parametrize(
    ("strategy", "budget"), [("hybrid+", 2), ("score", "violated:0.5"), ("violation", "gap:1.5")]
)
def test_facility_location_reaches_the_optimum_of_the_extensive_form(strategy, budget):
    example = runpy.run_path(str(EXAMPLES / "facility_location.py"))
    problem = example["random_problem"](facilities=4, customers=5, scenarios=6, seed=1)
    outcome = example["benders"](problem, strategy, Parameters(budget=budget))
    assert outcome.cost == pytest.approx(example["extensive_form"](problem), rel=1e-6)
    assert outcome.cuts < 6 * (outcome.iterations - 1)
