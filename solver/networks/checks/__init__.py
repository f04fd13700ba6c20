"""Around a method's solve: its scaling, the final check, and the description of its result."""
