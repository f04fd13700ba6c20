"""Submit commands to SLURM as job arrays, query their state, and diagnose their failures."""
