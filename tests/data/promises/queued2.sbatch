#!/bin/bash

# Parameters
#SBATCH --array=0-2
#SBATCH --chdir=@FOLDER@
#SBATCH --cpus-per-task=1
#SBATCH --job-name=queued2-5e930c1e42
#SBATCH --mem=2048M
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --open-mode=append
#SBATCH --output=@FOLDER@/logs/2-5e930c1e42/%a.log
#SBATCH --requeue
#SBATCH --threads-per-core=1
#SBATCH --time=208

# setup
echo "== task started at $(date -u +%FT%TZ)"
trap 'printf "\n== task exited with status %d\n" $?' EXIT
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 VECLIB_MAXIMUM_THREADS=1

# command
export SUBMITIT_EXECUTOR=slurm
srun --unbuffered --export=ALL --cpus-per-task=1 --threads-per-core=1 --cpu-bind=cores @PYTHON@ -P -m harness.launch.task @FOLDER@ 2-5e930c1e42 "$SLURM_ARRAY_TASK_ID" && exit


# teardown
status=$?
# Pre-emption with a grace time ends only the step, and the job would pass for a failed one.
task=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
if ((status > 128)) && [[ $(squeue -h -j "$task" -O PreemptTime) =~ [0-9]:[0-9] ]]; then
    echo "task stopped DUE TO PREEMPTION"
    scontrol requeue "$task"
fi
exit $status
