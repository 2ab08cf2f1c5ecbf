"""Plugins for IPython and pytest."""
