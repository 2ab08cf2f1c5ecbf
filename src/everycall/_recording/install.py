"""Puts everycall in the place of cProfile, for code that cannot be changed."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

from everycall._recording.entries import label
from everycall._recording.profiler import Profile, run, runctx


def install() -> None:
    """Makes later imports of `cProfile` and `profiling.tracing` give everycall's profiler.

    Modules that have imported the standard one already keep it. Calling this again does no harm.
    """
    sys.modules["cProfile"] = _stand_in("cProfile")
    if sys.version_info >= (3, 15):
        tracing = sys.modules["profiling.tracing"] = _stand_in("profiling.tracing")
        vars(import_module("profiling"))["tracing"] = tracing


def _stand_in(name: str) -> ModuleType:
    module = ModuleType(name, "everycall, in the place of the standard library's profiler.")
    module.__spec__ = ModuleSpec(name, loader=None)
    public = {"run": run, "runctx": runctx, "Profile": Profile}
    vars(module).update(public, __all__=list(public), label=label)
    return module
