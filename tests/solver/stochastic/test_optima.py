"""Every route finds what an independent extensive form finds, or what was published."""

from functools import cache

import pytest
from pytest import approx

from solver import solve
from solver.filters.strategy import BUILT_IN
from solver.stochastic import scenario_lps
from tests.places import SHARED
from tests.solver.stochastic.random_problems import DIALECTS, draw, optimum, write

POOL = {"backend": "scip", "cut_storage": "pool"}
ROUTES = [
    ("default", {}),
    ("hybrid+", {"backend": "scip", "hand_back": True, "budget": "gap:1.5"}),
    ("violation", POOL | {"cut_age": 1, "budget": "progress:0.2"}),
    ("default", {"method": "extensive"}),
    ("default", {"method": "extensive", "backend": "scip"}),
    ("score", {"hand_back": True, "threads": 2, "budget": "violated:0.5"}),
    ("diversity", POOL | {"budget": 2}),
    ("random+", {"backend": "scip"}),
]
SEEDS = [*range(10, 29), 100]
expected = cache(lambda seed: optimum(draw(seed)))


@pytest.mark.parametrize(
    "seed", [*SEEDS, *(pytest.param(s, marks=pytest.mark.slow) for s in range(29, 100))]
)
def test_a_random_problem_in_every_dialect(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(scenario_lps, "BUNDLE_SIZE", 7 * (1 + seed % 6))
    status, objective = expected(seed)
    for n, (strategy, settings) in enumerate(ROUTES):
        path = write(draw(seed), tmp_path, DIALECTS[(seed + n) % len(DIALECTS)])
        result = solve(path, strategy, {"threads": 1, "gap": 1e-7, "time_limit": 60} | settings)
        wanted = objective and approx(objective, rel=1e-5, abs=1e-4)
        assert (result.status, result.objective) == (status, wanted), (
            path,
            settings,
            result.message,
        )
        assert bool(result.message) == (status == "infeasible")


def test_the_sample_has_every_outcome():
    assert {expected(seed)[0] for seed in SEEDS} == {"optimal", "infeasible", "unbounded"}
    assert sum(expected(seed)[0] == "optimal" for seed in SEEDS) >= 12


PUBLISHED = {
    "dsp/farmer.cor": -108389.9994,
    "scip/4node1.smps": 480.9,
    "scip/pltexpA2_6.smps": -9.479354,
    "scip/pltexpA2_16.smps": -9.663308,
    "dsp/sslp_5_25_50.cor": -121.6,
    "dsp/sslp_15_45_5.cor": -265.5686,
    "dsp/sslp_10_50_50.cor": -365.4381,
    "dsp/dcap233_200.cor": 882.615182,
}


@pytest.mark.slow
@pytest.mark.parametrize("route", [{}, {"backend": "scip"}, POOL], ids=["gurobi", "scip", "pool"])
@pytest.mark.parametrize("name", PUBLISHED)
def test_a_published_optimum(name, route):
    if not (path := SHARED / "smps" / name).exists():
        pytest.skip("the SMPS instances are not beside this checkout")
    for strategy in BUILT_IN if "farmer" in name or "dcap" in name else ["default"]:
        result = solve(path, strategy, route, relax_recourse=True, threads=1, gap=1e-7)
        assert (result.status, result.objective) == ("optimal", approx(PUBLISHED[name], rel=1e-6))
