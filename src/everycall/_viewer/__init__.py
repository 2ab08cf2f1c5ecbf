"""The viewer: one HTML page that holds a profile and all that is needed to explore it."""

from everycall._viewer.page import render_page, render_page_and_notes

__all__ = ["render_page", "render_page_and_notes"]
