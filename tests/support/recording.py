"""Small helpers for the tests of the recorder."""

import asyncio
import contextlib
import re
import selectors
import subprocess
import sys
import textwrap

from everycall._native import model


class Clock:
    """A timer that stands still until `now` is changed."""

    def __init__(self):
        self.now = 0

    def __call__(self):
        return self.now


def table(profiler):
    """The classic table, without the rows of the profiler's own methods."""
    profiler.create_stats()
    return {
        label: row
        for label, row in profiler.stats.items()
        if not label[2].startswith("<method 'disable' of") and not _is_exit_of_profiler(label)
    }


def _is_exit_of_profiler(label):
    homes = ("profiler.py", "cProfile.py", "tracing/__init__.py")
    return label[2] == "__exit__" and label[0].replace("\\", "/").endswith(homes)


def counts(profiler):
    """The table without its times."""
    return {
        label: (row[:2], {caller: edge[:2] for caller, edge in row[4].items()})
        for label, row in table(profiler).items()
    }


def rows(profiler):
    """The table by function name, with callers by name too."""
    return {
        label[2]: (*row[:4], {caller[2]: edge for caller, edge in row[4].items()})
        for label, row in table(profiler).items()
    }


def calls(profiler):
    return {name: row[1] for name, row in rows(profiler).items()}


def tracks(profiler):
    return model.tracks(profiler._capture())


# A free-threaded Python says this of other projects' extensions. Of ours it would be a fault.
GIL_FOR_OTHERS = re.compile(r".*has been enabled to load module '(?!everycall).*\n")


def run_python(source, *arguments, **options):
    """Runs a program in a new interpreter, checks that it ended cleanly and returns its output."""
    command = [sys.executable, *arguments, "-c", textwrap.dedent(source)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    errors = GIL_FOR_OTHERS.sub("", result.stderr)
    assert (result.returncode, errors) == (0, ""), result.stderr
    return result.stdout


def run_in_fake_time(main, clock):
    """The loop's waits move the clock on instead of sleeping."""

    class Selector(selectors.DefaultSelector):
        def select(self, timeout=None):
            clock.now += timeout or 0
            return super().select(0)

    loop = asyncio.SelectorEventLoop(Selector())
    loop.time = clock
    with contextlib.closing(loop):
        return loop.run_until_complete(main)
