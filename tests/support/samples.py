"""Profiles with known figures, made with a fake clock that counts milliseconds."""

import cProfile
import io
import marshal
import threading
from pathlib import Path

import everycall
from support.recording import Clock

# 1,000 ms in all. yankee never runs under alpha, although both pass through dispatch.
SHOP = """\
def xray():
    clock.now += {xray}

def yankee():
    clock.now += 100

def dispatch(function):
    clock.now += 10
    function()

def alpha():
    for _ in range({repeats}):
        dispatch(xray)

def bravo():
    dispatch(yankee)

def numbers():
    for number in range(4):
        clock.now += 5
        yield number

def main():
    clock.now += 240
    alpha()
    bravo()
    for _ in numbers():
        pass
"""
HOSTILE = '</script><img src=x onerror=alert(1)>\x1b[31m\n=cmd;@x "q" \\ \u202e\udcff & 12'


class Screen(io.TextIOWrapper):
    """Passes for a terminal."""

    def __init__(self, encoding="utf-8"):
        super().__init__(io.BytesIO(), encoding=encoding)

    def isatty(self):
        return True


def record(source, file="shop.py", module=everycall, in_threads=(), **options):
    """Runs the `main` of `source`, then each function of `in_threads` in a thread of that name."""
    clock = Clock()
    namespace = {"clock": clock}
    exec(compile(source, file, "exec"), namespace)
    profiler = module.Profile(clock, 0.001, **options)

    def run(name):
        profiler.enable(builtins=False)
        namespace[name]()
        profiler.disable()

    run("main")
    for name in in_threads:
        thread = threading.Thread(target=run, args=(name,), name=name)
        thread.start()
        thread.join()
    return profiler


def shop(path="shop.prof", *, xray=200, repeats=3, above="", **options):
    record(above + SHOP.format(xray=xray, repeats=repeats), **options).dump_stats(path)
    return str(path)


def stackless_shop(path="classic.prof", **options):
    return shop(path, module=cProfile, **options)


def hostile(path="hostile.prof", **options):
    """Its one function has a name and a file that would do harm if they were not kept as text."""
    clock = Clock()

    def function():
        clock.now += 1

    names = dict.fromkeys(("co_name", "co_qualname", "co_filename"), HOSTILE)
    function.__code__ = function.__code__.replace(**names)
    profiler = everycall.Profile(clock, 0.001, builtins=False, **options)
    profiler.runcall(function)
    profiler.dump_stats(path)
    return str(path)


def table_file(path, table):
    Path(path).write_bytes(marshal.dumps(table))
    return str(path)


def approximately(table):
    """A classic table whose times are rounded, for comparing sums that were made in any order."""

    def rounded(values):
        return tuple(round(value, 9) for value in values) if type(values) is tuple else values

    return {
        label: (rounded(row[:4]), {caller: rounded(edge) for caller, edge in row[4].items()})
        for label, row in table.items()
    }
