"""Blocks, seed ranges and tags, and the labels that follow from them."""

import pytest

from harness.sweep.matrix import expand
from harness.sweep.sweepfile import read_sweep
from solver.errors import InputError
from tests.harness.support import plan_for_slurm, write_case

A, B, BOTH = 'instances = "a.m"\n', 'instances = "b.m"\n', 'instances = "*.m"\n'


@pytest.fixture
def matrix(tmp_path):
    write_case(tmp_path / "a.m", 50)
    write_case(tmp_path / "b.m", 60)

    def matrix(top, *blocks):
        (tmp_path / "s.toml").write_text("\n[[runs]]\n".join([top, *blocks]))
        return expand(read_sweep(tmp_path / "s.toml"))

    return matrix


def configs(runs):
    return list(dict.fromkeys(run.config for run in runs))


def test_a_block_inherits_and_its_runs_have_the_ids_of_a_plain_sweep(matrix):
    top = f'{A}strategies = "random"\nparameters = {{ gap = 0.1, seed = 3 }}'
    runs = matrix(top, "", f"{B}parameters.seed = 4", "")
    plain = matrix(top) + matrix(top.replace(A, B).replace("3", "4"))
    assert [run.run_id for run in runs] == [run.run_id for run in plain]


def test_a_label_shows_what_differs_between_strategies_that_read_it(matrix):
    scip = 'strategies = "violation"\nparameters = { backend = "scip", budget = 7 }'
    runs = matrix(f"{A}reference = true", 'strategies = ["default", "hybrid"]', scip)
    assert configs(runs) == [
        "default backend=gurobi",
        "hybrid backend=gurobi budget=scenarios:0.05",
        "violation backend=scip budget=7",
        "screen reference",
    ]


def test_a_limit_per_instance_splits_no_configuration(matrix):
    top = 'strategies = ["default", "hybrid"]\nreference = true\nparameters.time_limit = 60'
    runs = matrix(top, A, f"{B}parameters.time_limit = 600")
    assert configs(runs) == ["default", "hybrid", "screen reference"]
    assert [run.value("time_limit") for run in runs] == [60] * 3 + [600] * 3


def test_a_setting_that_follows_the_instance_and_differs_from_a_rivals_is_shown_whole(matrix):
    rival = f'{BOTH}strategies = "random"\nparameters.budget = 5'
    runs = matrix("", f"{A}parameters.budget = 5", f"{B}parameters.budget = 9", rival)
    assert configs(runs) == ["hybrid budget=5|9", "random budget=5"]


def test_a_setting_that_varies_on_one_instance_splits_everywhere(matrix):
    runs = matrix("", f"{A}parameters.budget = [5, 9]", f"{B}parameters.budget = 9")
    assert [run.config for run in runs] == [f"hybrid budget={k}" for k in (5, 9, 9)]


def test_a_tag_enters_the_id_and_always_the_label(matrix):
    (plain,), (tagged,) = matrix(A), matrix(f'{A}parameters.tag = "v 2"')
    assert (tagged.config, tagged.run_id == plain.run_id) == ("hybrid tag=v 2", False)
    assert configs(matrix("", A, f'{B}parameters.tag = "x"')) == ["hybrid", "hybrid tag=x"]


def test_filter_options_make_runs_only_for_a_users_filter(matrix, tmp_path):
    (tmp_path / "mine.py").write_text("def pick(pool, k, context):\n    return [0]\n")
    top = f'{A}strategies = ["hybrid", "mine:pick"]\nparameters.filter_options.depth = [1, 2]'
    assert configs(matrix(top)) == [
        "hybrid",
        *(f"mine:pick filter_options.depth={n}" for n in (1, 2)),
    ]


def test_a_seed_range_includes_both_ends(matrix):
    runs = matrix(f'{A}parameters.seed = ["0..2", 7, " 9 .. 9 "]')
    assert runs == matrix(f"{A}parameters.seed = [0, 1, 2, 7, 9]")


def test_a_blocks_resources_reach_its_runs_only_even_if_another_block_has_them(matrix, tmp_path):
    runs = matrix(f"{BOTH}slurm.cpus = 2", "", f"{B}slurm.mem_gb = 32", "")
    entries = plan_for_slurm(read_sweep(tmp_path / "s.toml").slurm, runs)
    assert [(e.resources.cores, e.resources.mem_gb) for e in entries] == [(2, 16), (2, 32)]


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        (["", A, ""], "[[runs]] 2: the key 'instances' is missing"),
        ([f"{A}[runs]"], "two pairs of brackets"),
        ([A, "time_limit = 5"], "In a block, write parameters.time_limit"),
        ([A, "", "parameters.gap = 2"], "[[runs]] 2: parameters: gap = 2 is not valid"),
        ([A, "slurm.max_parallel = 2"], "max_parallel holds for the whole sweep"),
        ([A, "slurm.cpus = 1", "slurm.cpus = 8"], "cpus = 1 and not 8"),
        ([f'{A}parameters.seed = "9..0"'], "a rising range"),
        ([f'{A}parameters.seed = "0-9"'], '"0..9"'),
        ([f'{A}parameters.seed = "0..999999999999"'], "over 1,000,000 values"),
        ([f'{A}parameters.seed = "1..600000"', "", ""], "600,000 of earlier blocks"),
    ],
)
def test_a_mistake_gets_its_block_and_a_hint(matrix, parts, expected):
    with pytest.raises(InputError) as caught:
        matrix(*parts)
    assert expected in str(caught.value)
