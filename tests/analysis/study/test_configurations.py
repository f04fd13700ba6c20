"""The labels that a report shows, and the configurations that it writes for a sweep file."""

import tomllib

import pytest

from analysis import ResultsError, report
from analysis.checks import fairness
from analysis.output.configurations import render_configurations
from tests.analysis.support import by_config, findings, prepare, run, table, times

DEFAULTS = {
    "backend": "gurobi",
    "budget": "scenarios:0.05",
    "cut_age": None,
    "gap": 1e-4,
    "time_limit": 3600.0,
    "warm_start": False,
}
OURS = {"backend": "gurobi", "warm_start": False, "time_limit": 60, "code_revision": "abc"}
SWEEP = table(
    run(config="default backend=gurobi", time_s=9, **OURS),
    run(config="default backend=scip", time_s=8, **OURS | {"backend": "scip"}),
    run("a", "hybrid", config="hybrid backend=gurobi", time_s=3, **OURS),
    run("a", "score", config="score", time_s=2, **OURS | {"backend": "scip"}),
    run(
        "a", "hybrid", config="tuned", cut_age=10, **OURS | {"backend": "scip", "warm_start": True}
    ),
)


@pytest.mark.slow
def test_shown_labels_leave_out_defaults_and_the_config_column_stays(tmp_path, capsys):
    result = report(SWEEP, tmp_path, defaults=DEFAULTS, echo=True)
    for frame in (result.summary, result.per_instance, result.ranking):
        assert set(frame["config"]) == set(SWEEP["config"])
    assert set(result.comparisons["versus"]) == {"default backend=gurobi", "default backend=scip"}
    files = [tmp_path / "report.html", tmp_path / "tables/summary.tex"]
    for text in [capsys.readouterr().out, *(path.read_text(encoding="utf-8") for path in files)]:
        assert ("tuned" in text, "backend=gurobi" in text) == (True, False)
    written = tomllib.loads((tmp_path / "configurations.toml").read_text())
    assert next(iter(written["configurations"])) == "tuned"


def test_baselines_follow_parameters_and_only_unnamed_labels_gain_settings():
    assert prepare(SWEEP, defaults=DEFAULTS).baselines == {
        **dict.fromkeys(["default", "hybrid"], "default"),
        **dict.fromkeys(["default backend=scip", "score backend=scip"], "default backend=scip"),
        "tuned": "default backend=scip",
    }


def test_our_defaults_say_nothing_of_another_solvers_table():
    study = prepare(SWEEP.drop(columns="code_revision"), defaults=DEFAULTS)
    assert set(study.configs) == set(SWEEP["config"])


def test_a_baseline_with_other_settings_is_warned_of():
    runs = table(run(backend="gurobi"), run(backend="scip"), run(strategy="x", backend="highs"))
    (warning,) = prepare(runs).notices
    assert warning.details == ("x differs from default backend=gurobi in backend",)


def test_a_named_configuration_of_the_default_strategy_is_the_baseline():
    study = prepare(table(run(strategy="hybrid", config="paper"), run(config="plain")))
    assert set(study.baselines.values()) == {"plain"}


@pytest.mark.parametrize(("second", "is_warned"), [(8, False), (1, True)])
def test_thread_counts_that_named_configurations_ask_for_are_no_flaw(second, is_warned):
    runs = table(run(config="one", threads=1), run(config="many", threads=8))
    given = {
        name: {"strategy": "default", "parameters": {"threads": threads}}
        for name, threads in {"one": 1, "many": second}.items()
    }
    found = fairness.environment(prepare(runs, configurations=given))
    assert any(finding.level == "warning" for finding in found) == is_warned


def written(**settings):
    study = prepare(SWEEP, defaults=DEFAULTS, **settings)
    return tomllib.loads(render_configurations(study, study.configs))["configurations"]


def test_configurations_are_written_with_their_types_and_without_defaults_or_limits():
    scip = {"backend": "scip"}
    assert written() == {
        "default-1": {"strategy": "default"},
        "hybrid-1": {"strategy": "hybrid"},
        "default-scip": {"strategy": "default", "parameters": scip},
        "score-scip": {"strategy": "score", "parameters": scip},
        "tuned": {"strategy": "hybrid", "parameters": scip | {"warm_start": True, "cut_age": 10}},
    }


def test_a_given_definition_is_written_as_it_is():
    mine = {"strategy": "mine.py:pick", "parameters": {"filter_options": {"a b": [1, "2"]}}}
    assert written(configurations={"tuned": mine})["tuned"] == mine


BIG_M = {
    "default big_m=global": [40],
    "default big_m=path": [20],
    "hybrid big_m=global budget=10": [10],
    "hybrid big_m=path budget=10": [10],
    "screen": [1],
}


def test_each_configuration_meets_the_baseline_with_its_own_settings():
    summary = report(times(BIG_M)).summary
    assert list(zip(summary["config"], summary["baseline"], summary["ratio"], strict=True)) == [
        ("default big_m=global", "default big_m=global", 1),
        ("hybrid big_m=global budget=10", "default big_m=global", pytest.approx(0.25)),
        ("screen", "default big_m=global", pytest.approx(0.025)),
        ("default big_m=path", "default big_m=path", 1),
        ("hybrid big_m=path budget=10", "default big_m=path", pytest.approx(0.5)),
    ]


def test_a_full_label_is_the_one_baseline():
    summary = report(times(BIG_M), baseline="default big_m=path").summary
    assert by_config(summary, "ratio")["default big_m=global"] == pytest.approx(2)


def test_the_baseline_is_found_in_any_letter_case():
    summary = report(times({"Gurobi 12": [1], "Default": [2]})).summary
    assert set(summary["baseline"]) == {"Default"}


def test_with_no_default_the_first_configuration_is_the_baseline():
    result = report(times({"scip": [4], "highs": [2]}))
    assert by_config(result.summary, "ratio") == pytest.approx({"scip": 1, "highs": 0.5})
    assert "ratios are to 'scip'" in findings(result, "baseline")


def test_a_misspelt_baseline_is_refused():
    with pytest.raises(ResultsError, match=r"'hihgs' is not in the results.*scip, highs"):
        report(times({"scip": [4], "highs": [2]}), baseline="hihgs")


@pytest.mark.parametrize("order", [1, -1])
def test_a_tagged_configuration_meets_the_baseline_with_its_tag(order):
    configs = [f"{name} gap=0{tag}" for name in ("default", "hybrid") for tag in ("", " tag=v2")]
    baselines = prepare(times({config: [1] for config in configs[::order]})).baselines
    assert [baselines[config] for config in configs[2:]] == configs[:2]
