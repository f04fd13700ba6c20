"""Put opaque tasks on a SLURM cluster and say what became of them."""
