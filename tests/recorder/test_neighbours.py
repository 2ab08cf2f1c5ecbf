"""Recording beside other tools, and under other interpreter set-ups."""

import cProfile
import ctypes
import dis
import io
import os
import pdb
import sys

import pytest

import everycall
from everycall._recording.self_test import uses_thunks
from support.recording import Clock, calls, run_python

needs_monitoring = pytest.mark.skipif(sys.version_info < (3, 12), reason="needs sys.monitoring")


def leaf():
    pass


def work():
    for _ in range(3):
        leaf()


@pytest.mark.parametrize("builtins", [True, False])
@pytest.mark.parametrize(
    "core", ["ctrace", "pytrace", pytest.param("sysmon", marks=needs_monitoring)]
)
def test_beside_coverage(tmp_path, core, builtins):
    pytest.importorskip("coverage")
    (tmp_path / "subject.py").write_text("def job(flag):\n    if flag:\n        return 1\n")
    output = run_python(
        f"""
        import coverage, everycall
        measurement = coverage.Coverage(include="subject.py", data_file=None)
        measurement.start()
        import subject
        with everycall.Profile(builtins={builtins}) as profiler:
            for _ in range(5):
                subject.job(False)
        measurement.stop()
        profiler.create_stats()
        print(measurement.analysis("subject.py")[2], profiler.stats[subject.__file__, 1, "job"][1])
        """,
        cwd=tmp_path,
        env={**os.environ, "COVERAGE_CORE": core},
    )
    assert output == "[3] 5\n"


@pytest.mark.parametrize("builtins", [True, False])
def test_beside_pdb(builtins):
    output = io.StringIO()
    commands = io.StringIO("next\nstep\nwhere\ncontinue\n")
    debugger = pdb.Pdb(stdin=commands, stdout=output, nosigint=True, readrc=False)
    with everycall.Profile(builtins=builtins) as profiler:
        debugger.runcall(work)
    assert "leaf()" in output.getvalue()
    assert calls(profiler)["leaf"] == 3


@needs_monitoring
def test_beside_cprofile():
    with cProfile.Profile() as outer, everycall.Profile() as ours:
        work()
    with everycall.Profile() as also_ours, cProfile.Profile() as inner:
        work()
    assert [calls(each)["leaf"] for each in (outer, ours, also_ours, inner)] == [3] * 4


@needs_monitoring
def test_only_our_own_event_for_super_is_disabled():
    class Log(list):
        def append(self, item):
            super().append(item)

    def instructions():
        return {each.opname for each in dis.get_instructions(Log.append, adaptive=True)}

    callees, event = [], sys.monitoring.events.CALL
    with everycall.Profile():
        Log().append(1)
        assert "INSTRUMENTED_LOAD_SUPER_ATTR" not in instructions()
        assert ("INSTRUMENTED_CALL" in instructions()) != uses_thunks()
        sys.monitoring.use_tool_id(3, "other")
        sys.monitoring.register_callback(3, event, lambda *details: callees.append(details[2]))
        sys.monitoring.set_events(3, event)
        for item in range(5):
            Log().append(item)
        sys.monitoring.set_events(3, 0)
        sys.monitoring.free_tool_id(3)
    assert callees.count(super) == 5


def test_a_hook_that_another_tool_took_is_reported():
    with everycall.Profile() as profiler:
        if sys.version_info >= (3, 12):
            tool = list(map(sys.monitoring.get_tool, range(6))).index("everycall")
            sys.monitoring.set_events(tool, 0)
        elif uses_thunks():
            api = ctypes.PyDLL(None)
            api.PyInterpreterState_Get.restype = ctypes.c_void_p
            interpreter = ctypes.c_void_p(api.PyInterpreterState_Get())
            api._PyInterpreterState_SetEvalFrameFunc(interpreter, api._PyEval_EvalFrameDefault)
        sys.setprofile(None)
    with pytest.warns(RuntimeWarning, match="Another tool took"):
        profiler.create_stats()
    with everycall.Profile() as later:
        work()
    assert calls(later)["leaf"] == 3


def test_recording_goes_on_after_the_profile_function_is_saved_and_restored():
    with everycall.Profile() as profiler:
        saved = sys.getprofile()
        sys.setprofile(None)
        sys.setprofile(saved)
        work()
    assert calls(profiler)["leaf"] == 3


@needs_monitoring
def test_no_free_tool_id_is_a_clear_error():
    output = run_python(
        """
        import everycall, sys
        for tool in range(6):
            sys.monitoring.use_tool_id(tool, "other")
        try:
            everycall.Profile().enable()
        except ValueError as error:
            print(error)
        """
    )
    assert "all six sys.monitoring tool ids" in output


@needs_monitoring
@pytest.mark.parametrize("before", ["pass", "everycall.Profile().runcall(leaf)"])
@pytest.mark.parametrize("event", ["PY_START", "CALL"])
def test_places_that_an_earlier_owner_of_the_tool_id_disabled_are_recorded(before, event):
    output = run_python(f"""
        import everycall
        from sys import monitoring
        def leaf(): abs(1)
        profiler = everycall.Profile()
        {before}
        for tool in range(6):
            monitoring.use_tool_id(tool, "other")
            monitoring.register_callback(tool, monitoring.events.{event},
                                         lambda *event: monitoring.DISABLE)
            monitoring.set_events(tool, monitoring.events.{event})
        leaf()
        for tool in range(6):
            monitoring.set_events(tool, 0)
            monitoring.free_tool_id(tool)
        profiler.runcall(leaf)
        (edge,) = everycall.load(profiler)["abs"].callers
        print(edge.caller.name[-4:], edge.calls)
    """)
    assert output == "leaf 1\n"


@needs_monitoring
def test_starting_again_does_not_undo_what_another_tool_disabled():
    output = run_python("""
        import everycall
        from sys import monitoring
        def leaf(): pass
        starts = []
        monitoring.use_tool_id(1, "other")
        monitoring.register_callback(1, monitoring.events.PY_START,
                                     lambda *event: starts.append(1) or monitoring.DISABLE)
        monitoring.set_local_events(1, leaf.__code__, monitoring.events.PY_START)
        for _ in range(5):
            everycall.Profile().runcall(leaf)
        print(len(starts))
    """)
    assert output == "1\n"


@needs_monitoring
def test_a_compiled_coroutine_has_counts_and_no_made_up_waiting():
    """As Cython does, this raises events for code that has neither instructions nor a frame."""

    async def compiled():
        pass

    code = compiled.__code__.replace(co_code=bytes(4), co_exceptiontable=b"")
    clock = Clock()
    with everycall.Profile(clock, builtins=False) as profiler:
        tool = list(map(sys.monitoring.get_tool, range(6))).index("everycall")
        for name in "START", "YIELD", "START", "YIELD", "RESUME", "RETURN", "RESUME", "RETURN":
            event = getattr(sys.monitoring.events, f"PY_{name}")
            callback = sys.monitoring.register_callback(tool, event, None)
            sys.monitoring.register_callback(tool, event, callback)
            callback(code, 0)
            clock.now += 1
    function = everycall.load(profiler)["compiled"]
    assert (function.calls, function.resumes, function.wait_time) == (2, 2, 0)


def test_a_subinterpreter_gets_a_clear_refusal():
    pytest.importorskip("_testcapi")
    output = run_python(
        '''
        import _testcapi, everycall
        with everycall.Profile(scope="process") as profiler:
            _testcapi.run_in_subinterp("""if True:
                import everycall
                def inside(): pass
                inside()
                try:
                    everycall.Profile()
                except ImportError as error:
                    print(error, flush=True)
            """)
        profiler.create_stats()
        print(any(label[2] == "inside" for label in profiler.stats))
        '''
    )
    assert output.endswith("not in a subinterpreter\nFalse\n")


def test_a_subinterpreter_can_read_another_profiler():
    pytest.importorskip("_testcapi")
    output = run_python(
        '''
        import _testcapi
        _testcapi.run_in_subinterp("""if True:
            import everycall
            class Other:
                def create_stats(self):
                    self.stats = {("a.py", 1, "f"): (3, 3, 1.0, 1.0, {})}
            print(everycall.Stats(Other()).total_calls, flush=True)
        """)
        '''
    )
    assert output == "3\n"


def test_the_monotonic_clock_can_stand_in_for_the_counter():
    output = run_python(
        """
        import everycall, time
        from everycall._native import model
        profiler = everycall.Profile(bias=0)
        start = time.monotonic()
        profiler.runcall(time.sleep, 0.01)
        elapsed = time.monotonic() - start
        data = profiler._capture()
        source = dict(model.facts(data))["clock source"]
        print(source, 0.01 <= model.tracks(data)[0]["time"] <= elapsed)
        """,
        env={**os.environ, "EVERYCALL_CLOCK": "monotonic"},
    )
    assert output == "monotonic True\n"


def test_a_profiled_function_can_still_be_sent_to_a_subinterpreter():
    pytest.importorskip("concurrent.interpreters")
    output = run_python("""
        import everycall
        from concurrent import interpreters
        def answer(): return 42
        with everycall.Profile():
            print(answer(), interpreters.create().call(answer))
    """)
    assert output == "42 42\n"
