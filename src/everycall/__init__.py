"""A deterministic profiler: `import everycall as cProfile`.

PYTEST_DONT_REWRITE: pytest loads this package as a plugin, perhaps after it was imported.
"""

from everycall._io.errors import ProfileError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from everycall._integrations.ipython import load_ipython_extension
    from everycall._recording.decorator import profiled
    from everycall._recording.install import install
    from everycall._recording.profiler import Profile, run, runctx
    from everycall._reports.graph import CallGraph, CallNode, Edge, Function, load
    from everycall.pstats import SortKey, Stats

__all__ = [
    "CallGraph",
    "CallNode",
    "Edge",
    "Function",
    "Profile",
    "ProfileError",
    "SortKey",
    "Stats",
    "install",
    "load",
    "load_ipython_extension",
    "profiled",
    "run",
    "runctx",
]

# Each name is imported on first use, so that a profiled program pays for its own imports.
_HOMES = {
    "_recording.decorator": ("profiled",),
    "_reports.graph": ("CallGraph", "CallNode", "Edge", "Function", "load"),
    "_recording.install": ("install",),
    "_integrations.ipython": ("load_ipython_extension",),
    "_recording.profiler": ("Profile", "run", "runctx"),
    "pstats": ("SortKey", "Stats"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                value = getattr(__import__(f"everycall.{home}", fromlist=[name]), name)
                globals()[name] = value
                return value
        raise AttributeError(f"module 'everycall' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


del TYPE_CHECKING
