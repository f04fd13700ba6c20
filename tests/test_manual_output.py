"""The examples on the manual's pages about problems and filters print what the pages show."""

import re
import shlex

import pytest
from typer.testing import CliRunner

from harness.cli import app
from tests.test_docs import DOCS

PAGES = ["existing-models.md", "filters.md", "instances.md", "model.md", "problems.md"]

SAVED_FILE = r"Save\sit\sas\s`(\S+)`:\n\n```\w+\n([^`]*)```"
PROGRAM = r"```python\n([^`]*)```\n\n```text\n([^`]*)```"
COMMAND = r"```sh\ncutsweep (solve (?:pglib:|town|plan)[^\n]*)\n```\n\n```text\n([^`]*)```"

# Times, counts of iterations and the bound may vary with the machine and the MIP solver's version.
STABLE_LINE = r"(?m)^  (?:status|objective|opened|solution|note) .*"


@pytest.mark.parametrize("page", [*PAGES, "../README.md"])
def test_a_program_prints_the_text_below_it(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(PROGRAM, (DOCS / page).read_text(encoding="utf-8"))
    assert examples
    for code, shown in examples:
        exec(code, {})
        assert capsys.readouterr().out.endswith(shown.removeprefix("...\n"))


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if page != "problems.md"])
def test_solve_gives_the_answer_below_it(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (DOCS / page).read_text(encoding="utf-8")
    for name, content in re.findall(SAVED_FILE, text):
        (tmp_path / name).write_text(content, encoding="utf-8")
    examples = re.findall(COMMAND, text)
    assert examples
    for command, shown in examples:
        printed = CliRunner().invoke(app, [*shlex.split(command), "--set", "threads=1"]).output
        answer = re.findall(STABLE_LINE, shown)
        unwrapped = re.sub(r"\n {13}", " ", printed) + printed  # Long lines fold to the terminal.
        assert answer and all(line in unwrapped for line in answer), printed
