"""Puts the stand-ins of src/process/wrapper.h in the place of built-in functions."""

import os

from everycall._native import process

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import ModuleType
    from typing import Any


def replace(module: "ModuleType", *names: str, **hooks: "Any") -> None:
    """Passes over functions that this system lacks, or that another tool has replaced."""
    for name in names:
        original = getattr(module, name, None)
        if not isinstance(original, type(len)):
            continue
        stand_in = process.wrap(original, **hooks)
        setattr(module, name, stand_in)
        if getattr(os, name, None) is original:
            setattr(os, name, stand_in)
        if original in os.supports_fd:
            os.supports_fd.add(stand_in)
