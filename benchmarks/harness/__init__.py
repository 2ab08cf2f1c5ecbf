"""What the benchmarks share: profilers, worker processes, options and tables."""
