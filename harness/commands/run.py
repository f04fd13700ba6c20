"""`cutsweep run`"""

from harness.commands.options import Jobs, Out, SweepFile
from solver.errors import InputError


def run(sweep_file: SweepFile, out: Out = None, jobs: Jobs = None) -> None:
    """Solve a whole sweep on this machine and print its summary.

    Run again, it does only what is missing.
    """
    from harness import preflight
    from harness.folder import SweepFolder, default_folder
    from harness.launch import machine, session
    from harness.launch.plan import Request
    from harness.matrix import expand
    from harness.sweepfile import read_sweep
    from harness.terminal import say

    sweep = read_sweep(sweep_file)
    runs = expand(sweep)
    share = machine.divide(runs, jobs, out or default_folder(sweep))
    try:
        preflight.check(sweep, runs, share.mem_gb)
    except InputError as error:
        preflight.check(sweep, runs)  # Raises if all of the memory would not help either.
        raise InputError(f"{error}\nWith fewer --jobs, each run gets more memory.") from None
    preflight.check_licence(sweep, runs)
    folder = SweepFolder.prepare(sweep, runs, out)
    for notice in folder.notices:
        say(notice)
    session.on_this_machine(folder.path, share, Request())
