"""Follow docs/tutorial.md in the working folder, with the `cutsweep` on PATH.

It needs only the standard library, so that CI can run it on any installation.
"""

import csv
import re
import shlex
import subprocess
from pathlib import Path

PAGE = Path(__file__).resolve().parents[1] / "docs/tutorial.md"
BLOCK = re.compile(r"(?s)(?:Save this as `([\w.]+)`:\n\n)?```(\w+)\n(.*?)```")
STEADY_LINES = ("  status", "study: ", "Results: ", "The dry run ", "Does ", "Wrote ")
"""The starts of the lines of output that are the same on every machine."""


def check_output(shown, printed):
    """Check that a command still prints the steady lines of the output that the page shows."""
    for line in shown.splitlines():
        if line.startswith(STEADY_LINES):
            assert line in printed.splitlines(), f"{line!r} is not in this output:\n{printed}"


def read_table(name):
    with Path("report", name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def main():
    for name, language, text in BLOCK.findall(PAGE.read_text(encoding="utf-8")):
        if name:
            Path(name).write_text(text, encoding="utf-8")
        elif language == "sh":
            printed = subprocess.check_output(shlex.split(text), encoding="utf-8")
        elif language == "text":
            check_output(text, printed)
        else:
            figure, table = (Path(path).read_bytes() for path in re.findall(r"\{(.*?)\}", text))
    assert figure.startswith(b"%PDF") and b"unfiltered" in table
    rows = [
        (row["config"], row["solved"], row["failed_checks"]) for row in read_table("summary.csv")
    ]
    assert rows == [(name, "8", "") for name in ("unfiltered", "paper", "mine")], rows
    pairs = [(row["config"], row["versus"]) for row in read_table("comparisons.csv")]
    assert pairs == [("mine", "paper")], pairs


if __name__ == "__main__":
    main()
