"""A user's filter that tests steer by files in the folder $GATE."""

import os
import time
from pathlib import Path

import numpy as np


def gate(pool, k, context):
    home = Path(os.environ["GATE"])
    (home / f"{os.getpid()}.pid").touch()
    while (home / "closed").exists():
        time.sleep(0.05)
    if (home / "raise").exists():
        raise ZeroDivisionError("[bold]the filter[/] broke")
    if (home / "abort").exists():
        os.abort()
    if (home / "hungry").exists() and int(os.environ["SLURM_MEM_PER_NODE"]) < 1000:
        ballast = np.ones(2**27)
        while ballast.size:
            time.sleep(1)
    return np.argsort(-pool.violations)[:k]
