"""`cutsweep dry-run`"""

from harness.commands.options import Out, SweepFile


def dry_run(sweep_file: SweepFile, out: Out = None) -> None:
    """Rehearse a sweep without SLURM: show its matrix, cost and sbatch scripts, then try each
    configuration for a few seconds. Nothing is submitted or kept."""
    from harness import preflight
    from harness.folder import default_folder
    from harness.launch import cluster, preview, rehearsal
    from harness.matrix import expand
    from harness.sweepfile import read_sweep
    from harness.terminal import say
    from solver.errors import LicenceUnavailableError, ModelTooLargeError

    sweep = read_sweep(sweep_file)
    runs = expand(sweep)
    cluster.check_settings(sweep.slurm, runs)
    preflight.check(sweep, runs, sweep.slurm.mem_gb)
    scripts = preview.scripts(sweep, runs, (out or default_folder(sweep)).resolve())
    for line in (*sweep.remarks(runs), *preview.matrix(sweep, runs), *scripts):
        say(line)
    try:
        preflight.check_licence(sweep, runs)
    except (LicenceUnavailableError, ModelTooLargeError) as error:
        say(f"Caution: on this machine, {error}")
    rehearsal.rehearse(sweep)
