import io
import subprocess
import sys

import pandas as pd
import pytest

from analysis import print_summary
from tests.analysis.support import AWKWARD_NAMES, PAPER, run, table, times


@pytest.fixture
def printed(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def printed(results, **settings):
        print_summary(results, **settings)
        return capsys.readouterr().out

    return printed


def test_a_long_label_leaves_every_number_whole(printed):
    label = "hybrid+ big_m=global budget=scenarios:0.05 clustering=sklearn-extra"
    runs = times({"default": [10000], label: [2500]}).assign(iterations=12345, cuts_added=123450)
    lines = printed(runs).splitlines()
    assert max(map(len, lines)) <= 80
    assert lines[2].split()[-5:] == ["1/1", "2500.00", "0.25", "12345.0", "10.0"]
    assert all(word in " ".join(lines) for word in label.split())


def test_names_are_not_markup_or_control_codes(printed):
    text = printed(times({name: ["error"] for name in [*AWKWARD_NAMES, "\x1b[2J"]}))
    assert all(name in text for name in AWKWARD_NAMES)
    assert "\x1b" not in text


@pytest.mark.parametrize(
    ("results", "text"),
    [
        (pd.DataFrame(), "No run has a result yet"),
        (table(run(reference=True)), "nothing to compare"),
        (times({"hybrid": ["error"]}), "0/1"),
        (times({"default": ["time_limit"], "hybrid": [5]}), "unsolved runs at the limit"),
        (table(run(objective=1), run(strategy="b", objective=2)), "disagree on the optimum"),
    ],
)
def test_thin_and_contradictory_tables_are_explained(printed, results, text):
    output = printed(results, baseline="misspelt")
    assert text in " ".join(output.split())
    assert "nan" not in output.lower()


def test_an_ascii_terminal_still_gets_its_table(monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="ascii", write_through=True)
    monkeypatch.setattr(sys, "stdout", terminal)
    print_summary(times({"Zürich": ["error"]}))
    assert b"Z?rich" in terminal.buffer.getvalue()


@pytest.mark.slow
def test_the_summary_loads_no_plotting_library_and_the_error_no_pandas():
    script = (
        "import sys, analysis; analysis.ResultsError; assert 'pandas' not in sys.modules; "
        "analysis.print_summary(sys.argv[1]); assert 'matplotlib' not in sys.modules"
    )
    output = subprocess.check_output([sys.executable, "-c", script, PAPER], encoding="utf-8")
    assert "hybrid 125/149 278.97 0.43*** 0.47***" in " ".join(output.split())


def test_the_answers_come_after_the_table_and_the_findings(printed):
    runs = times({"default": [100, 200, "error"], "hybrid": [20, 50, 70]}).assign(time_limit=300)
    question = {"question": "Does it pay?", "pairs": ["hybrid vs default"]}
    table_, *_, findings, answer = printed(runs, questions=[question]).split("\n\n")
    assert table_.startswith("config")
    assert findings.startswith("warning:")
    assert answer.startswith("Does it pay?\n- hybrid does not clearly differ from default")
