"""The SMPS reader's memory grows with the files, and its limits are checked before it is spent."""

import hashlib

import numpy as np
import pytest

from solver import InputError, load_instance
from solver.errors import TooLargeForMemoryError
from solver.stochastic.sampling import MAX_SCENARIOS, outcomes
from solver.stochastic.smps import digest
from tests.solver.stochastic.random_problems import DIALECTS, draw, write
from tests.solver.support.memory_use import at_most, leave_free


def cover(folder, rows, stoch):
    """Each of many demands is met by X, which is chosen first, or by a Y of its own."""
    core = ["NAME", "ROWS", " N C", " L CAP", *(f" G D{i}" for i in range(rows))]
    core += ["COLUMNS", " X C 1 CAP 1", *(f" X D{i} 1" for i in range(rows))]
    core += [*(f" Y{i} C 2 D{i} 1" for i in range(rows)), "RHS", " RHS CAP 10"]
    files = {"cor": core, "tim": ["PERIODS", " X CAP P1", " Y0 D0 P2"], "sto": stoch}
    for ending, lines in files.items():
        (folder / f"cover.{ending}").write_text("\n".join([*lines, "ENDATA"]))
    return folder / "cover.cor"


def inheriting(folder, rows, count, *, chain=False):
    """The first scenario sets every demand to 1, and scenario s then sets one of them to s."""
    stoch = ["SCENARIOS", f" SC S0 ROOT {1 / count}", *(f" RHS D{i} 1" for i in range(rows))]
    for s in range(1, count):
        stoch += [f" SC S{s} S{s - 1 if chain else 0} {1 / count}", f" RHS D{s % rows} {s}"]
    return cover(folder, rows, stoch)


@pytest.mark.parametrize("chain", [False, True])
def test_inherited_values_are_not_copied_to_read_or_hash_a_file(tmp_path, chain):
    path = inheriting(tmp_path, 500, 1000, chain=chain)
    with at_most(3):  # Half a million values as floats in dictionaries would take 20 MB.
        assert len(load_instance(path).digest) == 64


def test_a_sampled_scenario_inherits_from_ancestors_that_are_not_in_the_sample(tmp_path):
    instance = load_instance(inheriting(tmp_path, 50, 50, chain=True))
    for scenario in instance.problem("sample:5").scenarios:
        last = int(scenario.row_lower.max())
        assert list(scenario.row_lower) == [i if 0 < i <= last else 1 for i in range(50)]


def test_too_many_scenarios_are_refused_before_any_is_built(tmp_path):
    stoch = ["INDEP", *(f" RHS D{i} {value} 0.5" for i in range(17) for value in (1, 2))]
    instance = load_instance(cover(tmp_path, 17, stoch))
    with at_most(1), pytest.raises(InputError, match=r"131,072 scenarios, .* limit is 100,000"):
        instance.problem()
    with pytest.raises(InputError, match="a sample may have 100,000 scenarios at most"):
        instance.problem("sample:100001")


def test_all_combinations_are_listed_up_to_the_limit():
    chosen, probabilities = outcomes([np.full(10, 0.1)] * 5, None, "five digits")
    assert np.array_equal(chosen @ [10_000, 1000, 100, 10, 1], np.arange(MAX_SCENARIOS))
    assert probabilities.sum() == pytest.approx(1)


def test_too_many_inherited_values_are_refused_before_they_are_hashed(tmp_path, monkeypatch):
    monkeypatch.setattr(digest, "MAX_EXPANDED_VALUES", 99)
    with pytest.raises(InputError, match="up to 100 values with those that they inherit"):
        _ = load_instance(inheriting(tmp_path, 10, 10)).digest


def test_random_matrices_that_cannot_fit_are_refused_before_they_are_built(tmp_path, monkeypatch):
    stoch = ["INDEP", *(f" X D0 {1 + s} 0.001" for s in range(1000))]
    instance = load_instance(cover(tmp_path, 2000, stoch))
    leave_free(monkeypatch, 10)
    with at_most(2), pytest.raises(TooLargeForMemoryError, match="1,000 scenarios"):
        instance.problem()


def test_very_many_distributions_are_counted_and_sampled_within_the_memory(tmp_path, monkeypatch):
    stoch = ["INDEP", *(f" RHS D{i} {value} 0.5" for i in range(1000) for value in (1, 2))]
    instance = load_instance(cover(tmp_path, 1000, stoch))
    assert instance.summary == "1 + 1000 variables, about 1e301 scenarios"
    leave_free(monkeypatch, 10)
    assert set(instance.problem("sample:2").scenarios[1].row_lower) == {1, 2}
    with at_most(2), pytest.raises(TooLargeForMemoryError, match="of 1,000 distributions"):
        instance.problem("sample:5000")


def test_a_file_that_cannot_fit_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    path = cover(tmp_path, 5000, [])
    leave_free(monkeypatch, 1)
    with pytest.raises(TooLargeForMemoryError, match=r"Reading .*cover\.cor needs"):
        load_instance(path)


def test_scenarios_share_each_array_in_which_they_agree(tmp_path):
    stoch = ["INDEP", " X D0 1 0.5", " X D0 2 0.5"]
    stoch += [" RHS D1 4 0.5", " RHS D1 5 0.25", " RHS D1 4 0.25"]
    scenarios = load_instance(cover(tmp_path, 3, stoch)).problem().scenarios
    names = ("technology", "row_lower", "row_upper", "recourse", "cost", "lower", "upper")
    objects = [len({id(getattr(each, name)) for each in scenarios}) for name in names]
    assert (len(scenarios), objects) == (6, [2, 2, 1, 1, 1, 1, 1])
    with pytest.raises(ValueError, match="read-only"):
        np.negative(scenarios[0].cost, out=scenarios[0].cost)


def test_the_digests_of_release_2_stay(tmp_path):
    paths = (write(draw(seed), tmp_path, dialect) for seed in range(8) for dialect in DIALECTS)
    digests = [load_instance(path).digest for path in paths]
    digests += [load_instance(inheriting(tmp_path, 9, 30, chain=c)).digest for c in (False, True)]
    assert hashlib.sha256("".join(digests).encode()).hexdigest()[:16] == "4f233e6f38a2a8d3"
