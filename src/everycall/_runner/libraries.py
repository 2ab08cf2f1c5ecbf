"""Adapts the extension modules that our thread or our handler would disturb, as each is loaded."""

import sys

from everycall._native import process
from everycall._runner.stand_ins import replace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _adapt_curses(module: "Any") -> None:
    """curses restores the terminal on SIGTERM, but only if it finds the signal unhandled."""
    replace(module, "initscr", sets_sigterm=True)


def _adapt_ctypes(module: "Any") -> None:
    process.watch_foreign_calls(module.CFuncPtr)


# By module: a name that it has once it is ready, and what to do then.
_waiting = {"_curses": ("initscr", _adapt_curses), "_ctypes": ("CFuncPtr", _adapt_ctypes)}


def follow() -> None:
    replace(sys.modules["_imp"], "exec_dynamic", "exec_builtin", after=_adapt_loaded)
    _adapt_loaded()


def _adapt_loaded() -> None:
    for name, (member, adapt) in list(_waiting.items()):
        module = sys.modules.get(name)
        if hasattr(module, member):
            _waiting.pop(name, None)
            adapt(module)
