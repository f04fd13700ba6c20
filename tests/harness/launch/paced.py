"""A user's filter that makes its worker publish the first solution at once, and then goes on as
gate.py does."""

import os
import sys
import time
from pathlib import Path
from types import SimpleNamespace

from gate import gate

has_published = False


def paced(pool, k, context):
    global has_published
    files = Path(os.environ["OUT"]).glob("partial/*")
    reports = [file.read_text().rpartition("\n")[2] for file in files]
    has_published = has_published or all('"incumbent":null' not in each for each in reports)
    if has_published or not (Path(os.environ["GATE"]) / "closed").exists():
        return gate(pool, k, context)
    sys.modules["solver.answers.progress"].ProgressReporter.is_due = True
    progress = sys.modules["harness.worker.progress"]
    progress.time = SimpleNamespace(monotonic=lambda: time.monotonic() + progress._EARLIEST_S)
    return [pool.violations.argmax()]
