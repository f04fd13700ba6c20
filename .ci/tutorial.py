"""Follow docs/tutorial.md in the working folder, with the `cutsweep` on PATH.

It needs only the standard library, so that CI can run it on any installation.
"""

import csv
import re
import shlex
import subprocess
from pathlib import Path

PAGE = Path(__file__).resolve().parents[1] / "docs/tutorial.md"
BLOCK = re.compile(r"(?s)(?:`([\w.]+)`:\n\n)?```(\w+)\n(.*?)```")


def main():
    for name, language, text in BLOCK.findall(PAGE.read_text(encoding="utf-8")):
        if name:
            Path(name).write_text(text, encoding="utf-8")
        elif language == "sh":
            for line in text.splitlines():
                subprocess.run(shlex.split(line), check=True, stdout=subprocess.DEVNULL)
        else:
            figure, table = (Path(path).read_bytes() for path in re.findall(r"\{(.*?)\}", text))
    assert figure.startswith(b"%PDF") and b"deepest:deepest" in table
    with Path("report/summary.csv").open() as file:
        rows = [
            (row["config"], row["solved"], row["failed_checks"]) for row in csv.DictReader(file)
        ]
    assert rows == [(name, "8", "") for name in ("default", "hybrid", "deepest:deepest")], rows


if __name__ == "__main__":
    main()
