"""Code that runs where the user types a command: it plans, launches and cancels batches."""
