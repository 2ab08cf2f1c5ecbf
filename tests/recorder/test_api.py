"""`import everycall as cProfile`."""

import cProfile
import gc
import marshal
import pstats
import sys
import weakref

import pytest

import everycall
from support.recording import Clock, calls, rows, run_python, tracks


def leaf():
    pass


def work(count=3):
    for _ in range(count):
        leaf()
    return abs(-count)


def test_runcall_passes_arguments_and_returns_the_result():
    profiler = everycall.Profile()
    assert profiler.runcall(work, count=4) == 4
    assert profiler.runcall(dict, func=1, self=2) == {"func": 1, "self": 2}
    assert calls(profiler) == {"work": 1, "leaf": 4, "<built-in method builtins.abs>": 1}


def test_an_exception_passes_through_and_stops_recording():
    profiler = everycall.Profile()
    with pytest.raises(TypeError), profiler as entered:
        work("three")
    work()
    assert entered is profiler
    assert calls(profiler) == {"work": 1}


def test_runs_add_up_until_clear():
    profiler = everycall.Profile()
    assert profiler.runctx("work()", globals(), {}) is profiler
    profiler.runcall(work)
    assert calls(profiler)["leaf"] == 6
    profiler.clear()
    assert profiler.getstats() == []


def test_clear_while_enabled_goes_on_recording():
    with everycall.Profile() as profiler:
        work(5)
        profiler.clear()
        work(2)
    assert calls(profiler)["leaf"] == 2


def test_snapshots_do_not_stop_recording(tmp_path):
    with everycall.Profile() as profiler:
        work(5)
        profiler.snapshot_stats()
        early = dict(profiler.stats)
        profiler.snapshot(tmp_path / "early.prof")
        work(2)
    saved = pstats.Stats(str(tmp_path / "early.prof")).stats
    label = (__file__, leaf.__code__.co_firstlineno, "leaf")
    assert (early[label][1], saved[label][1], calls(profiler)["leaf"]) == (5, 5, 7)


def test_the_standard_stats_take_a_profile_and_its_file(tmp_path):
    profiler = everycall.Profile()
    profiler.runcall(work)
    profiler.dump_stats(tmp_path / "out.prof")
    expected = dict(profiler.stats)
    assert pstats.Stats(str(tmp_path / "out.prof")).stats == expected
    assert pstats.Stats(profiler).stats == expected


@pytest.mark.parametrize(
    ("sort", "heading"),
    [(-1, "standard name"), ("calls", "call count"), (("time", "name"), "internal time, function")],
)
def test_print_stats_takes_a_key_or_a_tuple(capsys, sort, heading):
    profiler = everycall.Profile()
    profiler.runcall(work)
    profiler.print_stats(sort)
    assert f"Ordered by: {heading}" in capsys.readouterr().out


def test_run_uses_main_and_survives_an_exit(tmp_path):
    output = run_python(
        """
        import everycall, sys
        def job(): sys.exit(3)
        everycall.run("job()", sort="calls")
        everycall.run("job()", "out.prof")
        """,
        cwd=tmp_path,
    )
    assert "(job)" in output
    assert ("<string>", 3, "job") in pstats.Stats(str(tmp_path / "out.prof")).stats


def test_a_subclass_can_change_the_table_that_is_saved(tmp_path):
    class OnlyLeaves(everycall.Profile):
        def snapshot_stats(self):
            super().snapshot_stats()
            self.stats = {key: row for key, row in self.stats.items() if key[2] == "leaf"}

    profiler = OnlyLeaves()
    profiler.runcall(work)
    profiler.dump_stats(tmp_path / "out.prof")
    assert [key[2] for key in marshal.loads((tmp_path / "out.prof").read_bytes())] == ["leaf"]


def test_a_subclass_need_not_call_the_constructor():
    class Bare(everycall.Profile):
        def __init__(self):
            pass

    profiler = Bare()
    profiler.runcall(work)
    assert calls(profiler)["leaf"] == 3


def test_the_constructors_choices_hold_after_a_bare_enable():
    with everycall.Profile(builtins=False, subcalls=False) as profiler:
        work()
    assert {name: row[4] for name, row in rows(profiler).items()} == {"work": {}, "leaf": {}}


def test_enable_can_change_the_choices():
    profiler = everycall.Profile()
    profiler.enable(builtins=False)
    work()
    profiler.disable()
    assert calls(profiler) == {"work": 1, "leaf": 3}


def test_functions_with_one_label_add_up():
    rare, frequent = (lambda: 1), (lambda: 2)
    with everycall.Profile() as profiler:
        for function, count in ((rare, 10), (frequent, 1000)):
            for _ in range(count):
                function()
    assert rows(profiler)["<lambda>"][:2] == (1010, 1010)


def test_code_that_is_compiled_again_takes_no_more_nodes():
    with everycall.Profile() as profiler:
        for _ in range(500):
            exec("def again(): pass\nagain()", {})
    assert calls(profiler)["again"] == 500
    assert tracks(profiler)[0]["nodes"] < 10


def test_no_frame_object_or_code_is_kept_alive():
    namespace = {}
    exec("def job(argument): return [].append(argument)", namespace)
    argument = Clock()
    references = [weakref.ref(argument), weakref.ref(namespace["job"].__code__)]
    profiler = everycall.Profile()
    profiler.runcall(namespace.pop("job"), argument)
    del argument
    gc.collect()
    assert [reference() for reference in references] == [None, None]
    assert "job" in [getattr(entry.code, "co_name", None) for entry in profiler.getstats()]


def test_nothing_stays_hooked_after_disable():
    with everycall.Profile():
        work()
    assert sys.getprofile() is None
    if sys.version_info >= (3, 12):
        assert "everycall" not in map(sys.monitoring.get_tool, range(6))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scope": "world"}, "scope must be one of 'thread', 'process', 'task', not 'world'"),
        ({"clock": "sun"}, "clock must be one of"),
        ({"clock": "cpu", "timer": Clock()}, "a timer or a clock"),
        ({"bias": -1}, "bias must be"),
        ({"bias": float("nan")}, "bias must be"),
        ({"max_nodes": 0}, "max_nodes must be"),
        ({"timeline_max_events": 1}, "timeline_max_events must be"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        everycall.Profile(**options)


def test_the_product_never_imports_the_standard_profilers(tmp_path):
    output = run_python(
        """
        import everycall, everycall.profile, sys
        for module in (everycall, everycall.profile):
            module.run("1", "out.prof")
            module.run("1")
        print({"cProfile", "_lsprof", "profile", "pstats", "profiling"} & sys.modules.keys())
        """,
        cwd=tmp_path,
    )
    assert output.endswith("set()\n")


def test_new_code_at_the_address_of_freed_code_is_another_function():
    template = compile("pass", "generated.py", "exec")
    with everycall.Profile() as profiler:
        for number in range(100):
            exec(template.replace(co_name=f"step{number}"))
    assert {count for name, count in calls(profiler).items() if name.startswith("step")} == {1}


def test_a_builtin_that_is_bound_as_a_method_keeps_the_stack_balanced():
    class Shown:
        shown = classmethod(repr)

        def __repr__(self):
            return self.shown() + str(divmod(1, 1))

    with everycall.Profile() as profiler:
        repr(Shown())
    graph = everycall.load(profiler)
    assert [edge.caller for edge in graph["divmod"].callers] == [graph["__repr__"]]


def test_a_subclass_that_filters_getstats_changes_the_table_and_the_file(tmp_path):
    def descend(depth):
        return descend(depth - 1) if depth else len("")

    def counts_without_builtins(module):
        class WithoutBuiltins(module.Profile):
            def getstats(self):
                return [each for each in super().getstats() if not isinstance(each.code, str)]

        profiler = WithoutBuiltins()
        profiler.runcall(descend, 3)
        profiler.dump_stats(tmp_path / "a.prof")
        table = pstats.Stats(str(tmp_path / "a.prof")).stats
        return {
            key: (*row[:2], {caller: edge[:2] for caller, edge in row[4].items()})
            for key, row in table.items()
        }

    ours = counts_without_builtins(everycall)
    assert ours == counts_without_builtins(cProfile)
    assert [row[:2] for row in ours.values()] == [(1, 4)]
