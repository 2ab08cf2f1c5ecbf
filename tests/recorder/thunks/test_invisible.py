"""A program cannot tell that its builtins have thunks. Each test needs a process without them."""

import sys

import pytest

from support.recording import run_python


def test_builtins_look_the_same_before_during_and_after():
    run_python("""
        import copy, inspect, json, math, pickle, pickletools, re
        import everycall

        items, pattern = [], re.compile("a")

        def builtins():
            return [len, max, math.sqrt, items.append, list.append, dict.fromkeys, pattern.match,
                    object.__new__, str.maketrans, json.encoder.encode_basestring]

        def signature(each):
            try:
                return str(inspect.signature(each))
            except ValueError:
                return None

        def looks():
            return [
                (hash(each), each.__hash__(), repr(each), signature(each),
                 pickletools.optimize(pickle.dumps(each)),
                 type(each), each.__doc__, each == old, each.__eq__(old), each != old, each == abs)
                for each, old in zip(builtins(), first)
            ]

        class Slotted:
            __slots__ = ("size",)

        def protocols():
            class Later(int):
                __new__ = int.__new__
            refusals = []
            for each in (iter({}.keys()).__class__, memoryview(b""), Slotted(), Later(3)):
                try:
                    refusals.append(type(copy.copy(each)).__name__)
                except TypeError as error:
                    refusals.append(str(error))
            return refusals, Slotted().__reduce_ex__(2)

        first = builtins()
        places = {each: at for at, each in enumerate(first)}
        before = looks(), protocols()
        with everycall.Profile():
            assert (looks(), protocols()) == before
            assert [places[each] for each in builtins()] == list(range(len(first)))
        assert (looks(), protocols()) == before
        assert [places[each] for each in builtins()] == list(range(len(first)))
    """)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_no_executable_memory_is_made():
    run_python("""
        import everycall._native.recorder

        def executable():
            with open("/proc/self/maps") as file:
                return [line for line in file if "x" in line.split()[1]]

        everycall.Profile(builtins=False)
        before = executable()
        with everycall.Profile():
            assert executable() == before
    """)


@pytest.mark.parametrize(
    "preparation",
    ["", "gc.disable()", "gc.freeze()", "everycall.Profile()", "everycall.Profile(); gc.disable()"],
)
@pytest.mark.parametrize("later", ["", "gc.freeze()", "gc.collect()"])
def test_builtins_of_a_later_import_are_found(preparation, later):
    run_python(f"""
        import gc, everycall
        {preparation}
        import cmath
        {later}
        with everycall.Profile() as profiler:
            import array
            for _ in range(100):
                cmath.sqrt(2), array.array("b").append(1)
        graph = everycall.load(profiler)
        assert graph["cmath.sqrt"].calls == graph["array.append"].calls == 100
    """)


def test_a_finalizer_that_runs_after_the_callable_is_freed_counts_nothing():
    run_python("""
        import everycall, weakref

        class Thing:
            pass

        def work(references, dead):
            for _ in range(200):
                box = [Thing()]
                references += [weakref.ref(box[0], dead.append)]
                getattr([], "count")(box.pop())

        profiler = everycall.Profile()
        dead = []
        profiler.runcall(work, [], dead)
        assert len(dead) == 200
        assert not [each for each in everycall.load(profiler) if each.name == "list.append"]
    """)


def test_a_subclass_made_while_recording_inherits_the_same_slots():
    run_python("""
        import collections, ctypes, everycall

        slot_of = ctypes.pythonapi.PyType_GetSlot
        slot_of.argtypes, slot_of.restype = [ctypes.py_object, ctypes.c_int], ctypes.c_void_p
        bases = [dict, list, set, tuple, str, int, collections.deque, collections.defaultdict]

        def inherited():
            return {
                (base, slot)
                for base in bases
                for slot in range(1, 82)
                if slot_of(type("Derived", (base,), {}), slot) == slot_of(base, slot)
            }

        before = inherited()
        assert before and everycall.Profile().runcall(inherited) == before
    """)


@pytest.mark.parametrize("stack_size", [0, 256 * 1024])
def test_recursion_that_works_without_us_does_not_overflow_the_stack(stack_size):
    run_python(f"""
        import sys, threading, everycall
        sys.setrecursionlimit(1_000_000)
        threading.stack_size({stack_size})

        def descend(depth):
            return abs(depth) and descend(depth - 1)

        with everycall.Profile(scope="process") as profiler:
            thread = threading.Thread(target=descend, args=(100_000,))
            thread.start()
            thread.join()
        graph = everycall.load(profiler)
        assert graph["descend"].calls == graph["abs"].calls == 100_001
    """)
