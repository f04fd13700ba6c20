"""Named configurations: their runs, their labels, and their names in edited and merged folders."""

import pytest

from harness.collect import collect
from harness.folder.merge import merge
from harness.folder.sweep_folder import SweepFolder
from harness.sweep.matrix import expand
from harness.sweep.sweepfile import read_sweep
from solver.errors import InputError
from tests.harness.support import call, store_record, write_case
from tests.harness.test_problems import SMPS

PAPER = {"strategy": "hybrid", "parameters": {"big_m": "global"}}
POOLED = {"strategy": "violation", "parameters": {"backend": "scip", "cut_storage": "pool"}}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    write_case(tmp_path / "a.m", 50)
    write_case(tmp_path / "b.m", 60)
    for ending, text in SMPS.items():
        (tmp_path / f"news.{ending}").write_text(text)
    monkeypatch.chdir(tmp_path)


def sweep(configurations, *plain, **keys):
    """On a.m, with the plain strategies and then every configuration listed."""
    listed = {"instances": "a.m", "strategies": [*plain, *configurations]}
    return read_sweep({**listed, "configurations": configurations, **keys})


def configs(runs):
    return list(dict.fromkeys(run.config for run in runs))


def prepare(out, *arguments, **keys):
    made = sweep(*arguments, **keys)
    return SweepFolder.prepare(made, expand(made), out)


def merged(here, there):
    merge(here.path, [there.path])
    expected = collect(here.path).expected
    return list(zip(expected.instance, expected.config, strict=True))


def test_a_name_is_the_config_and_no_part_of_the_id():
    named = expand(sweep({"paper": PAPER, "pooled": POOLED}, "default"))
    blocks = [{"strategies": "default"}]
    blocks += [
        {"strategies": c["strategy"], "parameters": c["parameters"]} for c in (PAPER, POOLED)
    ]
    plain = expand(read_sweep({"instances": "a.m", "runs": blocks}))
    assert configs(named) == ["default", "paper", "pooled"]
    assert [run.run_id for run in named] == [run.run_id for run in plain]


def test_without_names_the_label_drops_defaults_and_the_config_keeps_them():
    runs = expand(sweep({}, "hybrid", parameters={"backend": ["gurobi", "scip"]}))
    assert configs(runs) == ["hybrid backend=gurobi", "hybrid backend=scip"]
    assert [run.label for run in runs] == ["hybrid", "hybrid backend=scip"]


def test_a_configuration_overrides_the_sweep_and_its_block_and_inherits_the_rest():
    blocks = [{"parameters": {"time_limit": 60}}, {"instances": "b.m", "parameters": {"gap": 0.1}}]
    top = {"big_m": "path", "time_limit": 600, "tag": "x"}
    runs = expand(sweep({"paper": PAPER}, parameters=top, runs=blocks))
    assert [(run.config, *map(run.value, ("big_m", "time_limit", "gap"))) for run in runs] == [
        ("paper", "global", 60, 1e-4),
        ("paper", "global", 600, 0.1),
    ]


def test_further_axes_follow_the_name_but_seeds_do_not():
    fixed = {"parameters": {"budget": 7, "distance": ["cosine", "jaccard"]}}
    axes = {"budget": [5, 9], "seed": "0..1"}
    runs = expand(sweep({"paper": PAPER, "fixed": fixed}, parameters=axes))
    assert len(runs) == 8
    assert configs(runs) == [
        *("paper budget=5", "paper budget=9"),
        *("fixed distance=cosine", "fixed distance=jaccard"),
    ]


def test_a_configuration_gets_a_reference_for_its_own_problem_and_time_limit():
    longer = {"parameters": {"time_limit": 99}}
    wider = {"parameters": {"max_switches": 2}}
    made = sweep({"longer": longer, "wider": wider}, reference=True, parameters={"time_limit": 9})
    references = [run for run in expand(made) if run.reference]
    assert [(r.value("max_switches"), r.value("time_limit")) for r in references] == [
        (1, 99),
        (2, 9),
    ]


def test_a_configuration_may_be_a_method_a_filter_of_ones_own_or_a_solver(tmp_path):
    (tmp_path / "mine.py").write_text("def pick(pool, k, context):\n    return [0]\n")
    solvers = {"other": {"command": ["true", "{instance}", "{result}", "{gap}"]}}
    named = {
        "screen": {"parameters": {"method": "screen"}},
        "ours": {"strategy": "mine:pick+"},
        "theirs": {"strategy": "other", "parameters": {"gap": 0.5}},
    }
    made = sweep(named, solvers=solvers)
    assert [(run.config, run.strategy) for run in expand(made)] == [
        ("screen", "default"),
        ("ours", "mine:pick+"),
        ("theirs", "other"),
    ]
    assert made.notices == ()


def test_a_name_for_one_point_of_an_axis_takes_that_run_and_says_so():
    made = sweep({"best": {"parameters": {"budget": 9}}}, "hybrid", parameters={"budget": [5, 9]})
    assert configs(expand(made)) == ["hybrid budget=5", "best"]
    assert "listed under 'best' only" in made.notices[0]


def test_a_named_run_keeps_its_name_when_another_block_gives_it_resources():
    blocks = [{}, {"strategies": "hybrid", "slurm": {"mem_gb": 3}}]
    (run,) = expand(sweep({"plain": {}}, runs=blocks))
    assert (run.config, run.slurm) == ("plain", {"mem_gb": 3})


def test_two_names_for_the_same_run_are_refused_unless_a_tag_or_seed_parts_them():
    unread = {"strategy": "default", "parameters": {"budget": 5}}
    with pytest.raises(InputError, match=r"'one' and 'two' make the same run on a.*`tag`"):
        sweep({"one": {"strategy": "default"}, "two": unread})
    with pytest.raises(InputError, match="make the same run"):
        sweep({"one": {"parameters": {"seed": "0..4"}}, "two": {"parameters": {"seed": [2, 7]}}})
    for parameters in ({"tag": "again"}, {"seed": 1}):
        assert configs(expand(sweep({"one": {}, "two": {"parameters": parameters}}))) == [
            "one",
            "two",
        ]


@pytest.mark.parametrize("name", ["50% & <b>_$x", "hybrid, pool", "Größe", "+1", "a/b", "NA"])
def test_a_name_stays_text_in_the_folder_and_the_results(name):
    folder = prepare("out", {name: PAPER}, strategies=[f" {name.upper()} "])
    store_record(folder, folder.runs[0])
    assert SweepFolder.open("out").runs[0].label == name
    assert collect("out").results.config.tolist() == [name]


@pytest.mark.parametrize(
    ("configurations", "words"),
    [
        ({"Hybrid": PAPER}, "[configurations.Hybrid]: the name 'Hybrid' is taken by a strategy"),
        ({"hybrid+": PAPER}, "taken by a strategy"),
        ({"other": PAPER}, "taken by a solver"),
        ({"screen": PAPER}, "taken by a method"),
        ({"reference": PAPER}, "taken by the reference runs"),
        ({"x": PAPER, "X": POOLED}, "taken by the configuration 'x'"),
        ({"a vs b": PAPER}, '[configurations."a vs b"]: a name cannot hold the word vs'),
        ({"k=5": PAPER}, "cannot hold = or :"),
        ({"mine:pick": PAPER}, "cannot hold = or :"),
        ({"\x1b[2J": PAPER}, "printable"),
        ({" ": PAPER}, "1 to 100"),
        ({"x": "hybrid"}, "needs a table of its own"),
        ([PAPER], "one pair of brackets"),
        ({"x": {"strategy": "y"}, "y": PAPER}, "cannot build on another"),
        ({"x": {"strategy": "hybird"}}, "Did you mean 'hybrid'?"),
        ({"x": {"strategy": ["hybrid", "random"]}}, "strategy = ['hybrid', 'random'] is not valid"),
        ({"x": {"strategies": ["hybrid"]}}, "has one `strategy`"),
        ({"x": {"budget": 5}}, "write parameters.budget"),
        ({"x": {"parameters": {"gap": 2}}}, "[configurations.x]: parameters: gap = 2 is not valid"),
        ({"papr": PAPER}, "Did you mean 'papr'?"),
    ],
)
def test_a_mistake_names_its_table_and_what_to_do(configurations, words):
    solvers = {"other": {"command": ["true", "{instance}", "{result}"]}}
    with pytest.raises(InputError) as caught:
        sweep(configurations, strategies=["paper"], solvers=solvers)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("named", "keys", "words"),
    [
        (PAPER, {"strategies": "default"}, "no strategies list names x"),
        (PAPER, {"runs": [{"parameters": {"big_m": "path"}}]}, "big_m of [[runs]] 1 does not"),
        ({"parameters": {"time_limit": 5}}, {"parameters": {"time_limit": 9}}, "own time_limit"),
        (
            {"strategy": "default", "parameters": {"budget": 5}},
            {"strategies": ["x", "hybrid"], "parameters": {"budget": 9}},
            "budget is ignored in the configuration 'x', because the strategy default",
        ),
    ],
)
def test_a_setting_without_its_expected_effect_gets_one_warning(named, keys, words):
    made = sweep({"x": named}, **keys)
    (warning,) = made.remarks(expand(made))
    assert words in warning


def test_results_take_the_current_names_and_a_new_name_repeats_nothing():
    first = prepare("out", {"paper": PAPER, "pooled": POOLED})
    for run in first.runs:
        store_record(first, run)
    for named in ({"pooled": PAPER, "paper": POOLED}, {"old": PAPER, "new": POOLED}):
        folder = prepare("out", named)
        collection = collect("out")
        assert (collection.missing, folder.retired_runs) == ([], [])
        assert collection.results.config.tolist() == list(named)


def test_status_shows_the_name_of_a_failed_run(capfd):
    folder = prepare("out", {"hybrid, pool": POOLED})
    store_record(folder, folder.runs[0], 1, "error", cause="crash")
    assert "a, hybrid, pool" in call(capfd, "status", "out")[1]


@pytest.mark.slow
def test_a_dry_run_shortens_a_named_run_shows_its_name_and_warns_of_the_design(tmp_path, capfd):
    named = {"slow": {"parameters": {"time_limit": 9000, "threads": 1}}}
    made = sweep(named, "default", compare=[{"pairs": "slow vs default"}])
    (tmp_path / "s.toml").write_text(made.text)
    code, out, _ = call(capfd, "dry-run", "s.toml")
    assert code == 0
    for words in ("at least 6 instances", "3 s each", "a, slow: optimal"):
        assert words in out


def test_names_outlast_a_longer_time_limit():
    prepare("out", {"paper": PAPER}, parameters={"time_limit": 5}).raise_time_limit(50)
    assert [(r.config, r.value("time_limit")) for r in SweepFolder.open("out").runs] == [
        ("paper", 50)
    ]


def test_merged_runs_with_the_same_settings_follow_this_sweeps_name():
    here = prepare("here", {"paper": PAPER})
    there = prepare("there", {"theirs": PAPER, "pooled": POOLED}, instances="*.m")
    assert merged(here, there) == [("a", "paper"), ("a", "pooled"), ("b", "paper"), ("b", "pooled")]
    assert configs(prepare("here", {"renamed": PAPER}).merged_runs) == ["pooled", "renamed"]


def test_unnamed_merged_runs_take_the_name_even_under_another_time_limit():
    here = prepare("here", {"paper": PAPER})
    longer = {"big_m": "global", "time_limit": 9e4}
    there = prepare("there", {}, "hybrid", instances="b.m", parameters=longer)
    assert merged(here, there) == [("a", "paper"), ("b", "paper")]


@pytest.mark.parametrize(
    ("theirs", "expected"),
    [
        ({"strategy": "random"}, ["best strategy=hybrid", "best strategy=random"]),
        ({"parameters": {"budget": 9}}, ["best budget=scenarios:0.05", "best budget=9"]),
        ({"parameters": {"tag": "v2"}}, ["best", "best tag=v2"]),
    ],
)
def test_one_name_with_two_meanings_stays_two_configurations(theirs, expected):
    here, there = prepare("here", {"best": {}}), prepare("there", {"best": theirs}, instances="b.m")
    assert merged(here, there) == list(zip("ab", expected, strict=True))


def test_a_name_does_not_pass_to_runs_that_match_only_since_a_family_ignores_a_parameter():
    here = prepare("here", {"paper": PAPER}, instances="news.cor")
    there = prepare("there", {}, "hybrid")
    assert merged(here, there) == [("news", "paper"), ("a", "hybrid")]


def test_a_setting_is_ignored_in_one_block_though_another_block_reads_its_own():
    pooled = {"backend": "scip", "cut_storage": "pool", "cut_age": 5}
    made = sweep({}, "default", runs=[{"parameters": pooled}, {"parameters": {"cut_age": 7}}])
    assert made.remarks(expand(made)) == [
        'Caution: cut_age is ignored, because it needs cut_storage = "pool".'
    ]


def test_a_setting_that_some_of_its_runs_read_gets_no_warning():
    made = sweep(
        {},
        "default",
        "hybrid",
        instances=["a.m", "news.cor"],
        parameters={"budget": 3, "stabilise": True},
    )
    assert made.remarks(expand(made)) == []
