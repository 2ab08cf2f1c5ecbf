"""Pickles of `Stats` from the first release look for `Store` under this name."""

from everycall._classic.stats_store import Store

__all__ = ["Store"]
