"""The profilers, their calibration, and the ways to start one from code."""
