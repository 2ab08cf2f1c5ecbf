"""Extensions give the same results under thunks, and the same counts as under cProfile."""

import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from support.commands import PROJECT, needs, write
from support.recording import run_python

pytestmark = pytest.mark.skipif(
    bool(sysconfig.get_config_var("Py_GIL_DISABLED")), reason="these extensions need the GIL"
)

SOURCES = Path(__file__).with_name("extensions")

COMPARISON = """
import cProfile, sys
import everycall
sys.path.append({tests!r})
from support.recording import counts

everycall.Profile()
{setup}

def work():
    return [({calls}) for n in range(150)]

profilers = everycall.Profile(), cProfile.Profile()
ours, theirs = (each.runcall(work) for each in profilers)
assert ours == theirs == work()
ours, theirs = map(counts, profilers)
# Of the definitions that share a label, as those that are made again do, cProfile keeps one.
for label in ours:
    if label[0] == "~":
        total = sum(each.callcount for each in profilers[1].getstats() if each.code == label[2])
        if total != theirs[label][0][1] and total == ours[label][0][1]:
            theirs[label] = ours[label]
assert ours == theirs, (ours, theirs)
print(sum(row[0][1] for label, row in ours.items() if {name!r} in label[2]))
"""
WITH_BOX = "import sample\nclass Child(sample.Box): pass"
CALLS = "sample.twice(n), sample.make()(n)"
BOX_CALLS = CALLS + ", sample.Box().get(), Child().get()"


def calls_of(name, setup, calls):
    source = COMPARISON.format(tests=str(PROJECT / "tests"), setup=setup, calls=calls, name=name)
    return int(run_python(source))


def build(compiler, *arguments):
    include = "-I" + sysconfig.get_path("include")
    command = [compiler, "-shared", "-fPIC", "-w", include, *arguments, "-o", "sample.so"]
    subprocess.run(command, check=True)


@needs("cc")
@pytest.mark.parametrize("crowd", ["", "kept = sample.crowd()"])
def test_definitions_that_are_read_only_or_freed_or_too_many(here, crowd):
    build("cc", SOURCES / "plain.c", "-Wl,-z,relro,-z,now")
    assert calls_of("made", f"import sample\n{crowd}", CALLS) == 150


@needs("cc")
def test_a_builtin_that_was_made_between_two_profiles_is_found_however_many_objects_follow(here):
    build("cc", SOURCES / "plain.c")
    output = run_python("""
        import gc, everycall, sample
        gc.disable()
        everycall.Profile().runcall(len, "")
        made = sample.make()
        later = [[] for _ in range(5000)]
        with everycall.Profile() as profiler:
            for number in range(150):
                made(number)
        print(everycall.load(profiler)["made"].calls)
    """)
    assert output == "150\n"


@pytest.mark.slow
@needs("c++")
def test_pybind11(here):
    pybind11 = pytest.importorskip("pybind11")
    build("c++", "-std=c++17", "-I" + pybind11.get_include(), SOURCES / "with_pybind11.cpp")
    # Before 3.14, cProfile loses its place in a builtin that is bound as a method.
    calls = CALLS if (3, 12) <= sys.version_info < (3, 14) else BOX_CALLS
    assert calls_of("twice", WITH_BOX, calls) == 150


@pytest.mark.slow
@needs("c++")
def test_nanobind(here):
    nanobind = pytest.importorskip("nanobind")
    library = Path(nanobind.source_dir())
    includes = [f"-I{nanobind.include_dir()}", f"-I{library.parent}/ext/robin_map/include"]
    build(
        "c++", "-std=c++17", *includes, SOURCES / "with_nanobind.cpp", library / "nb_combined.cpp"
    )
    assert calls_of("twice", WITH_BOX, BOX_CALLS) == 0  # its functions are no builtins


@pytest.mark.slow
@needs("cc")
@pytest.mark.parametrize(
    ("directive", "calls"), [("binding=True", 0), ("binding=False", 150), ("profile=True", 150)]
)
def test_cython(here, directive, calls):
    pytest.importorskip("Cython")
    if directive == "profile=True" and sys.version_info >= (3, 12):
        pytest.skip("only 3.11 needs another hook for this")
    source = write("sample.pyx", (SOURCES / "with_cython.pyx").read_text())
    subprocess.run([sys.executable, "-m", "cython", "-3", "-X", directive, source], check=True)
    build("cc", "sample.c")
    assert calls_of("twice", WITH_BOX, BOX_CALLS) == calls


@pytest.mark.slow
@needs("cc")
def test_cffi_whose_builtins_are_made_on_first_use(here):
    builder = pytest.importorskip("cffi").FFI()
    builder.cdef("int twice(int); int one(void); int add(int, int);")
    builder.set_source(
        "sample",
        "int twice(int n) { return 2 * n; } int one(void) { return 1; }"
        "int add(int a, int b) { return a + b; }",
    )
    builder.emit_c_code("sample.c")
    build("cc", "sample.c")
    calls = "lib.twice(n), lib.one(), lib.add(n, n), ffi.addressof(lib, 'twice')(n)"
    assert calls_of("twice", "from sample import ffi, lib", calls) == 150


def test_pyo3():
    pytest.importorskip("rpds")
    calls = "rpds.HashTrieMap().insert(n, n).get(n), list(rpds.List([n]).push_front(1))"
    assert calls_of("push_front", "import rpds", calls) == 150
