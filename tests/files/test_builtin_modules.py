"""The functions of an extension belong to its module, whatever they declare."""

import cProfile
import datetime
import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import everycall
from support.commands import needs, write
from support.recording import counts, run_python


def modules(source):
    return {each.name: each.module for each in everycall.load(source).functions}


@needs("cc")
@pytest.mark.skipif(sys.platform != "linux", reason="the extension is linked as on Linux")
def test_an_extension_that_declares_builtins_or_nothing(here):
    write("car/__init__.py", "")
    source = Path(__file__).with_name("nameless_extension.c")
    flags = ["-shared", "-fPIC", "-I", sysconfig.get_path("include")]
    subprocess.run(["cc", *flags, "-o", "car/_engine.so", source], check=True)
    run_python("""
        import cProfile, everycall
        from car._engine import Brake, Wheel, loose, misplaced
        def drive():
            loose(), misplaced(), Wheel().spin(), Brake().stop(), len("")
        for module in cProfile, everycall:
            profiler = module.Profile()
            profiler.runcall(drive)
            profiler.dump_stats(module.__name__ + ".prof")
    """)
    names = ["loose", "misplaced", "Wheel.spin", "Brake.stop"]
    expected = {f"car._engine.{name}": "car._engine" for name in names} | {"len": "builtins"}
    assert modules("everycall.prof").items() >= expected.items()
    ours, theirs = (everycall.Stats(f"{name}.prof").stats for name in ("everycall", "cProfile"))
    assert all("'disable'" in label[2] for label in ours.keys() ^ theirs.keys())


def test_a_real_extension_made_with_pyo3():
    rpds = pytest.importorskip("rpds")

    def work():
        rpds.HashTrieMap.fromkeys([1]).insert(2, 3)

    work()
    ours, theirs = everycall.Profile(), cProfile.Profile()
    ours.runcall(work)
    theirs.runcall(work)
    graph = everycall.load(ours)
    assert {graph[f"HashTrieMap.{name}"].package for name in ("fromkeys", "insert")} == {"rpds"}
    assert counts(ours) == counts(theirs)


def test_the_builtins_of_python_itself():
    profiler = everycall.Profile()
    profiler.runcall(lambda: (datetime.date.today(), dict.fromkeys(""), os.getpid(), abs(1)))
    assert modules(profiler).items() >= {
        ("datetime.date.today", "datetime"),
        ("dict.fromkeys", "builtins"),
        ("os.getpid", "os"),
        ("abs", "builtins"),
    }
