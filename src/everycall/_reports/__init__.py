"""Our own views of a profile: the call graph and the summary."""
