#!/bin/bash

# Parameters
#SBATCH --account=lab
#SBATCH --array=0-9%4
#SBATCH --chdir='/data/it'"'"'s 5% $x'
#SBATCH --constraint='L5630&ib'
#SBATCH --cpus-per-task=8
#SBATCH --dependency=afterany:11:12
#SBATCH --exclusive
#SBATCH --job-name=paper-0123456789
#SBATCH --mail-type=FAIL
#SBATCH --mem=16384M
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --open-mode=append
#SBATCH --output='/data/it'"'"'s 5%% $x/logs/%a.log'
#SBATCH --partition=main
#SBATCH --qos=long
#SBATCH --requeue
#SBATCH --threads-per-core=1
#SBATCH --time=208

# setup
echo "== task started at $(date -u +%FT%TZ)"
echo "== on node $SLURMD_NODENAME"
trap 'printf "\n== task exited with status %d\n" $?' EXIT
cutsweep_cause='/data/it'"'"'s 5% $x/logs'/"$SLURM_ARRAY_TASK_ID".cause
rm -f "$cutsweep_cause"
# Only a login shell defines `module`, and cron starts none.
for profile in /etc/profile ~/.bash_profile ~/.profile; do
    if ! type module &> /dev/null && [[ -r $profile ]]; then
        own_path=$PATH; source "$profile"; PATH=$own_path:$PATH
    fi
done
module load gurobi
export OMP_NUM_THREADS=8 OPENBLAS_NUM_THREADS=8 MKL_NUM_THREADS=8 VECLIB_MAXIMUM_THREADS=8

# command
export SUBMITIT_EXECUTOR=slurm
srun --unbuffered --export=ALL --cpus-per-task=8 --threads-per-core=1 --cpu-bind=cores work '/data/it'"'"'s 5% $x' "$SLURM_ARRAY_TASK_ID" && exit


# teardown
status=$?
# Pre-emption with a grace time ends only the step, so SLURM would report the job as FAILED.
task=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
if ((status > 128)) && [[ $(squeue -h -j "$task" -O PreemptTime) =~ [0-9]:[0-9] ]]; then
    echo "cutsweep: the job was pre-empted, and asks to be requeued"
    echo '{"cause": "preempted", "evidence": "squeue showed a PreemptTime for the job"}' > "$cutsweep_cause"
    scontrol requeue "$task"
fi
exit $status
