"""The public names that launch and follow sweeps. They import no numerical library."""

from harness.api import cancel, resume, run, status, submit

__all__ = ["cancel", "resume", "run", "status", "submit"]
