"""A user's filter that is slow enough for its worker to publish a solution, and then goes on as
gate.py does."""

import os
import time
from pathlib import Path

from gate import gate

has_published = False


def paced(pool, k, context):
    global has_published
    files = Path(os.environ["OUT"]).glob("partial/*")
    reports = [file.read_text().rpartition("\n")[2] for file in files]
    has_published = has_published or all('"incumbent":null' not in each for each in reports)
    if has_published or not (Path(os.environ["GATE"]) / "closed").exists():
        return gate(pool, k, context)
    time.sleep(1.05)
    return [pool.violations.argmax()]
