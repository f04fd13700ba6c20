"""One function per command. Each imports what is heavy only when it is called."""
