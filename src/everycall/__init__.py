"""A deterministic profiler: `import everycall as cProfile`."""
