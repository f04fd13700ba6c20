"""Code that reads a sweep's state from its folder and the scheduler. It runs on any machine."""
