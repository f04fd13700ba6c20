import html
import os
import re
import shutil
import subprocess

import pandas as pd
import pytest

from analysis import ResultsError, report
from analysis.output.latex_text import escape
from tests.analysis.support import AWKWARD_NAMES, PAPER, TABLES, budget_search, times, trace

CHROMIUM = shutil.which("chromium")
IN_CI = bool(os.environ.get("CI"))
needs_chromium = pytest.mark.skipif(not CHROMIUM and not IN_CI, reason="Chromium is not installed")
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """A report with every table, most figures, and names that mean something to each format."""
    out = tmp_path_factory.mktemp("awkward")
    runs = times({name: [index + 1, 20 - 3 * index] for index, name in enumerate(AWKWARD_NAMES)})
    runs["instance"] = runs["instance"].map({"i0": AWKWARD_NAMES[3], "i1": AWKWARD_NAMES[4]})
    runs = pd.concat([runs.assign(seed=seed) for seed in (0, 1)], ignore_index=True)
    runs = runs.assign(run_id=runs.index, iterations=5, cuts_added=9, master_time_s=0.5)
    pairs = [f"{name} vs {AWKWARD_NAMES[0]}" for name in AWKWARD_NAMES[1:]]
    questions = [{"question": AWKWARD_NAMES[3], "pairs": pairs[:3]}, {"pairs": pairs[3:]}]
    report(runs, out, traces=trace("0", (0.5, 1, 2)), title=AWKWARD_NAMES[4], questions=questions)
    return out


@pytest.fixture(scope="module")
def long_names(tmp_path_factory):
    out = tmp_path_factory.mktemp("long_names")
    runs = pd.read_csv(TABLES / "long_names.csv").replace({"other": "long_" * 20})
    report(runs.assign(instance=runs["instance"].str[::-1]), out)
    return out


def visible_text(out):
    page = (out / "report.html").read_text(encoding="utf-8")
    return re.sub(r"<(script|style)>.*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL)


def compile_latex(out):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
    done = subprocess.run(command, cwd=out, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert not re.search("Overfull|too large", done.stdout)


def title_after(script, out):
    """The page's title once Chromium has run `script` at its end."""
    assert CHROMIUM, "CI must run the browser tests, but chromium is not on the PATH"
    page = out / "report.html"
    page.write_bytes(page.read_bytes() + script.encode())
    options = ["--headless", "--dump-dom", "--disable-gpu", "--disable-quic", "--no-first-run"]
    options += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.append("--no-sandbox")  # Chromium's sandbox refuses to start as root.
    command = [CHROMIUM, *options, f"--user-data-dir={out / 'profile'}", page.as_uri()]
    dom = subprocess.check_output(command, encoding="utf-8", stderr=subprocess.DEVNULL)
    return re.search("<title>(.*?)</title>", dom)[1]


@pytest.mark.slow
def test_the_page_keeps_names_as_text_and_needs_nothing_else(awkward):
    text = html.unescape(visible_text(awkward))
    assert all(name in text for name in AWKWARD_NAMES)
    page = (awkward / "report.html").read_text(encoding="utf-8")
    assert page.count("<script>") == 1
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^#].*?)"', page)} == {"data:"}


@pytest.mark.slow
def test_each_figure_comes_as_pdf_and_png(awkward):
    of_times = ("box_plot", "cactus", "scatter", "performance_profile", "progress", "time_split")
    for name in (*of_times, "forest", "question_1", "question_2"):
        assert (awkward / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        pdf = (awkward / "figures" / f"{name}.pdf").read_bytes()
        assert pdf.startswith(b"%PDF")
        assert b"/Type3" not in pdf


@pytest.mark.slow
def test_the_page_opens_with_each_question_its_answers_and_its_forest_plot(awkward):
    page = (awkward / "report.html").read_text(encoding="utf-8")
    opening = page[page.index("<main>") : page.index("<table>")]
    tags = " ".join(re.findall(r"<(h2|li|img)\b", opening))
    assert tags == "h2 li li li img h2 li li img h2"
    assert escape(AWKWARD_NAMES[3]) in (awkward / "report.tex").read_text()


@pytest.mark.slow
def test_the_csv_has_no_formula(awkward):
    summary = pd.read_csv(awkward / "summary.csv")
    assert list(summary["config"]) == [name.replace("=1+1", "'=1+1") for name in AWKWARD_NAMES]
    promised = ["solved", "n_common", "mean_time_s", "sgm_time_s", "ratio", "p_value"]
    assert summary[promised].notna().all(axis=None)


def test_a_notebook_gets_the_page_inside_a_frame():
    shown = report(times({"x": ["error"]}), title='"<b>')._repr_html_()
    page = re.fullmatch(r'<iframe [^<>]*srcdoc="([^"<>]*)"[^<>]*></iframe>', shown)[1]
    assert "<h1>&#34;&lt;b&gt;</h1>" in html.unescape(page)


def test_latex_escapes():
    assert escape("a_b%c&d<e=f") == r"a\_b\%c\&d$<$e=f"
    assert escape("ü λ 中") == r"\"{u} $\lambda$ {[}U+4E2D]"


@pytest.mark.slow
@needs_latex
def test_the_latex_compiles(awkward):
    compile_latex(awkward)


@pytest.mark.slow
@needs_latex
@pytest.mark.parametrize(
    "results", [PAPER, budget_search(), TABLES / "long_names.csv"], ids=["long", "wide", "names"]
)
def test_large_tables_fit_their_pages(tmp_path, results):
    numbers = report(results, tmp_path)
    compile_latex(tmp_path)
    body = (tmp_path / "tables" / "per_instance.tex").read_text()
    assert all(f"{time:.2f}" in body for time in numbers.per_instance["time_s"].dropna())


@pytest.mark.slow
@needs_chromium
def test_a_click_sorts_by_value_with_runs_not_made_last(tmp_path):
    report(times({"x": [10, "time_limit", "missing", 9], "y": [1, 1, 1, 1]}), tmp_path)
    clicks = """<script>
      const table = document.querySelector("#per_instance table");
      const order = () => {
        table.querySelectorAll("button")[1].click();
        return Array.from(table.tBodies[0].rows, (row) => row.cells[0].firstChild.data).join(" ");
      };
      document.title = order() + " / " + order();
    </script>"""
    assert title_after(clicks, tmp_path) == "i3 i0 i1 i2 / i1 i0 i3 i2"


@pytest.mark.slow
@needs_chromium
@pytest.mark.parametrize("width", [375, 1280])
def test_long_names_leave_the_first_numbers_in_view(long_names, tmp_path, width):
    shutil.copy(long_names / "report.html", tmp_path)
    look = f"""<iframe width="{width}"></iframe><script>
      const frame = document.querySelector("iframe");
      frame.onload = () => {{
        const page = frame.contentDocument;
        for (const fold of page.querySelectorAll("details")) fold.open = true;
        const cells = ["summary_all", "per_instance"].map((id) => `#${{id}} td[data-key]`);
        const edges = cells.map((cell) => page.querySelector(cell).getBoundingClientRect().right);
        document.title = Math.max(page.documentElement.scrollWidth, ...edges);
      }};
      frame.srcdoc = document.head.innerHTML + document.querySelector("main").outerHTML;
    </script>"""
    assert float(title_after(look, tmp_path)) <= width


THIN = {
    "no common instance": {"default": [1, "time_limit"], "hybrid budget=1": ["error", 2]},
    "one run": {"default": [1]},
    "identical times": {"default": [2, 2], "hybrid": [2, 2]},
    "zero times and no baseline": {"x": [0, 0], "y": [0, 0]},
    "half finished": {"default": [1, 2], "hybrid": [3, "missing"], "random": ["missing"]},
    "no shared instance": {"default": [1, "missing"], "hybrid": ["missing", 2]},
    "only errors": {"default": ["error"], "hybrid": ["error"]},
    "only limits": {"default": ["time_limit"], "a budget=1": ["oom"], "a budget=2": ["oom"]},
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "case", [pytest.param(case, marks=pytest.mark.slow if n else ()) for n, case in enumerate(THIN)]
)
def test_thin_tables_give_a_report_without_nan(tmp_path, case):
    report(times(THIN[case]), tmp_path)
    files = [*tmp_path.glob("*.csv"), *tmp_path.rglob("*.tex")]
    for text in [visible_text(tmp_path), *(path.read_text(encoding="utf-8") for path in files)]:
        assert not re.search(r"\b(nan|na|inf)\b", text, re.IGNORECASE)
    assert "Solved" in visible_text(tmp_path)


@pytest.mark.slow
def test_a_new_report_leaves_nothing_stale_and_keeps_the_users_files(awkward, tmp_path):
    out = shutil.copytree(awkward, tmp_path / "again")
    (out / "figures" / "mine.pdf").touch()
    report(times(THIN["only errors"]), out)
    left = {path.name for folder in ("figures", "tables") for path in (out / folder).iterdir()}
    assert left == {"mine.pdf", "summary.tex", "per_instance.tex"}


def test_the_source_is_never_overwritten(tmp_path):
    source = tmp_path / "summary.csv"
    times(THIN["only errors"]).to_csv(source)
    before = source.read_bytes()
    with pytest.raises(ResultsError, match="would overwrite"):
        report(source, tmp_path)
    assert source.read_bytes() == before


def test_a_folder_that_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ResultsError, match=r"Cannot write .*file"):
        report(times(THIN["only errors"]), tmp_path / "file")
