"""The build of the documentation site, on a small repository with the real settings."""

import re
import subprocess
import sys

import pytest

from tests.places import ROOT

pytestmark = pytest.mark.slow

SOUND = {
    "README.md": "# Front\n\n[guide](docs/guide.md#a-k-b) [examples](examples)\n",
    "docs/index.md": "# Manual\n\n## Start\n\n- [Guide](guide.md): how to.\n",
    "docs/guide.md": "# Guide\n\n## A `k`, b\n\n[code](../examples/one/a.py) [table](t.csv)\n",
    "docs/t.csv": "a,b\n",
    "examples/one/a.py": "print('<b>')\n",
    "examples/one/README.md": "# One\n\n[front](../../README.md#front)\n",
}

FAULTS = [
    ("docs/guide.md", "[x](no-page.md)", "no-page.md"),
    ("docs/guide.md", "[x](index)", "broken link: index"),
    ("docs/guide.md", "[x](../examples/no-file.py)", "no-file.py"),
    ("docs/guide.md", "[x](index.md#no-heading-there)", "no-heading-there"),
    ("docs/guide.md", "[x](#no-heading-here)", "no-heading-here"),
    ("docs/guide.md", "![x](no-image.png)", "no-image.png"),
    ("docs/guide.md", '<img src="no-html-image.png" width="9" alt="x">', "no-html-image.png"),
    ("docs/guide.md", '<p><a href="index.md">x</a></p>', "raw HTML"),
    ("docs/unlisted.md", "# Unlisted", "unlisted.md"),
    ("README.md", "[x](docs/guide.md#no-heading-from-readme)", "no-heading-from-readme"),
    ("examples/one/README.md", "[x](../no-folder)", "no-folder"),
]


def build(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    options = ["--quiet", "--fail-on-warning", "--conf-dir", ROOT / "docs"]
    command = [sys.executable, "-m", "sphinx", *options, folder, folder / "build"]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_links_to_files_and_folders_work_in_the_site(tmp_path):
    done = build(tmp_path, SOUND)
    assert (done.returncode, done.stderr) == (0, "")
    reached = set()
    for page in (tmp_path / "build").rglob("*.html"):
        links = re.findall(r'href="(?!https?:)([^"#?]+)', page.read_text(encoding="utf-8"))
        reached |= {(page.parent / link).resolve() for link in links}
    assert [path for path in reached if not path.is_file()] == []
    expected = ["docs/t.csv", "examples/one/index.html", "examples/one/a.py.html"]
    assert {(tmp_path / "build" / name).resolve() for name in expected} <= reached
    assert "&lt;b&gt;" in (tmp_path / "build/examples/one/a.py.html").read_text(encoding="utf-8")


def test_each_kind_of_fault_is_named_and_fails_the_build(tmp_path):
    files = dict(SOUND)
    for name, text, _ in FAULTS:
        files[name] = f"{files.get(name, '')}\n{text}\n"
    done = build(tmp_path, files)
    assert done.returncode != 0
    assert [text for _, text, warning in FAULTS if warning not in done.stderr] == []
