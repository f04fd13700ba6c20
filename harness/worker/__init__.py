"""Code that runs on a compute node or in a laptop's background: supervisors and their workers."""
