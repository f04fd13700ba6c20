"""Small sweeps, made-up records and the command line, for tests."""

import json
import subprocess
import sys
from dataclasses import asdict

from harness.folder.sweep_folder import SweepFolder
from harness.launch.plan import RetryOptions, plan
from harness.launch.policies import SlurmPolicy
from harness.state.sweep_state import RunState
from harness.sweep.matrix import expand
from harness.sweep.sweepfile import read_sweep
from harness.worker import attempt as worker
from harness.worker.record import begin_record, finish_record
from slurm.resources import Resources
from solver.result import Iteration, Result

ONE_CORE = Resources(cores=1, mem_gb=16, wall_minutes=10**6)


def write_case(path, demand=50):
    """A triangle with one generator and no congestion. Its optimum is 0.02 · 10 · `demand`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"""function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
2 1 {demand} 0 0 0 1 1 0 230 1 1.1 0.9;
3 1 0 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [1 0 0 0 0 1 100 1 200 0];
mpc.branch = [
1 2 0 0.1 0 200 0 0 0 0 1 -30 30;
2 3 0 0.1 0 200 0 0 0 0 1 -30 30;
1 3 0 0.1 0 200 0 0 0 0 1 -30 30;
];
mpc.gencost = [2 0 0 2 10 0];
""")
    return path


def write_sweep(folder, instances=("a.m",), strategies=("hybrid",), top="", **parameters):
    """FOLDER/sweep.toml, beside the triangles a.m (optimum 10) and b.m (optimum 12)."""
    for name, demand in (("a.m", 50), ("b.m", 60)):
        if not (folder / name).exists():
            write_case(folder / name, demand)
    lines = [
        f"instances = {json.dumps(instances)}",
        f"strategies = {json.dumps(strategies)}",
        top,
        "[parameters]",
        *(f"{name} = {json.dumps(value)}" for name, value in parameters.items()),
    ]
    (folder / "sweep.toml").write_text("\n".join(lines) + "\n", "utf-8")
    return folder / "sweep.toml"


def prepare(folder, *arguments, **options):
    """Write a sweep file as `write_sweep` does, and prepare FOLDER/out from it."""
    sweep = read_sweep(write_sweep(folder, *arguments, **options))
    return SweepFolder.prepare(sweep, expand(sweep), folder / "out")


def store_record(folder, run, attempt=1, status="optimal", **fields):
    """Store a made-up record whose trace has one row, at the record's `time_s`."""
    record = finish_record(begin_record(run, attempt, ONE_CORE), Result(status)) | fields
    return folder.store.write(record, [asdict(Iteration(1, record["time_s"], 0.0, None, 3, 2))])


def execute(folder, limits=ONE_CORE):
    """Make the first attempt at the first run, in this process."""
    return worker.execute(folder.path, folder.runs[0].run_id, 1, limits)


def cutsweep(*arguments, **options):
    """Run the real command in a process of its own."""
    command = [sys.executable, "-m", "cutsweep", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **options)


def call(capfd, *arguments):
    """Run a command in this process, which is quicker. Return its exit code, stdout and stderr."""
    from harness.cli import main

    capfd.readouterr()
    try:
        main([str(argument) for argument in arguments])
    except SystemExit as stop:
        return (stop.code, *capfd.readouterr())
    raise AssertionError("main() always exits")


def plan_for_slurm(settings, runs):
    """The attempts that `submit` would launch for runs that have never been launched."""
    states = [RunState(run, "unsubmitted") for run in runs]
    return plan(states, SlurmPolicy(settings), RetryOptions(), settings.max_attempts)
