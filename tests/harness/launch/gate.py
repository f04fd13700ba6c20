"""A user's filter that tests steer by files in the folder $GATE."""

import contextlib
import os
import time
from pathlib import Path

import numpy as np


def gate(pool, k, context):
    home = Path(os.environ["GATE"])
    (home / f"{os.getpid()}.pid").touch()
    with contextlib.suppress(FileNotFoundError):
        while len(list(home.glob("*.pid"))) > int((home / "closed").read_text() or 0):
            time.sleep(0.05)
    with (home / "draws").open("a") as draws:
        print(os.getpid(), np.random.random(), file=draws)  # noqa: NPY002
    if (home / "raise").exists():
        raise ZeroDivisionError("[bold]the filter[/] broke")
    if (home / "abort").exists():
        os.abort()
    if (home / "hungry").exists() and int(os.environ["SLURM_MEM_PER_NODE"]) < 1000:
        ballast = np.ones(2**27)
        while ballast.size:
            time.sleep(1)
    with contextlib.suppress(FileNotFoundError):
        (home / "greedy").unlink()  # Only one worker is.
        ballast = []
        while len(ballast) < 100:
            ballast.append(np.ones(2**20))
            # Near the limit, a busy machine needs a moment to notice it before SLURM does.
            time.sleep(0.02 if len(ballast) < 55 else 0.25)
    return np.argsort(-pool.violations)[:k]
