"""cProfile is the oracle: the same labels and counts, and with a fake timer the same times."""

import argparse
import ast
import asyncio
import cProfile
import difflib
import email
import fractions
import gc
import io
import itertools
import json
import pickle
import pprint
import re
import sys
import textwrap
import tokenize
import tomllib
from pathlib import Path

import pytest

import everycall
from support import programs
from support.recording import Clock, counts, table

SOURCE = Path(textwrap.__file__).read_text()


@pytest.fixture(autouse=True)
def no_collection():
    gc.collect(0)
    gc.disable()
    yield
    gc.enable()


def recorded(module, function, *arguments, **options):
    profiler = module.Profile(*arguments, **options)
    # Some versions of cProfile forget the constructor's choices on a bare enable().
    flags = {name: options[name] for name in ("subcalls", "builtins") if name in options}
    profiler.enable(**flags)
    function()
    profiler.disable()
    return profiler


def is_balanced(seed):
    """3.11 loses some return events, and cProfile's stack is wrong from then on."""
    depths = [0]
    steps = {"call": 1, "return": -1}
    main = programs.load(seed, Clock())
    sys.setprofile(lambda frame, event, argument: depths.append(steps.get(event, 0)))
    main()
    sys.setprofile(None)
    return sum(depths) == 0


def seeds(*limits):
    found = [seed for seed in range(*limits) if sys.version_info >= (3, 12) or is_balanced(seed)]
    assert len(found) > len(range(*limits)) / 2
    return found


def test_a_lost_return_event_does_not_shift_later_callers():
    for seed in range(100):
        profiler = everycall.Profile()
        profiler.runcall(lambda seed=seed: (programs.load(seed, Clock())(), textwrap.dedent("")))
        assert [edge.caller.name[-8:] for edge in everycall.load(profiler)["dedent"].callers] == [
            "<lambda>"
        ]


def timed_table(module, seed, **options):
    clock = Clock()
    return table(recorded(module, programs.load(seed, clock), clock, 0.25, **options))


@pytest.mark.parametrize("options", [{}, {"builtins": False}, {"subcalls": False}], ids=str)
def test_generated_programs_give_equal_tables(options):
    for seed in seeds(40):
        ours = timed_table(everycall, seed, **options)
        assert ours == timed_table(cProfile, seed, **options), seed
        assert len(ours) > 3


@pytest.mark.parametrize("builtins", [True, False])
def test_generated_programs_give_equal_counts_on_the_builtin_clock(builtins):
    for seed in seeds(40, 80):
        main = programs.load(seed, Clock())
        expected = counts(recorded(cProfile, main, builtins=builtins))
        assert counts(recorded(everycall, main, builtins=builtins)) == expected, seed


@pytest.mark.parametrize("budget", [1, 2, 5, 30])
def test_the_table_stays_exact_past_the_node_budget(budget):
    for seed in seeds(80, 100):
        assert timed_table(everycall, seed, max_nodes=budget) == timed_table(cProfile, seed), seed
        main = programs.load(seed, Clock())
        expected = counts(recorded(cProfile, main))
        assert counts(recorded(everycall, main, max_nodes=budget)) == expected, seed


def test_a_timer_that_counts_its_readings_gives_equal_times():
    def read(module, seed):
        profiler = module.Profile(itertools.count().__next__, 1.0)

        def stop_inside():
            programs.load(seed, Clock())()
            profiler.disable()

        profiler.runcall(stop_inside)
        return table(profiler)

    for seed in seeds(5):
        assert read(everycall, seed) == read(cProfile, seed)


def parse_arguments():
    parser = argparse.ArgumentParser(prog="tool")
    parser.add_argument("--size", type=int, help="how large")
    parser.add_argument("names", nargs="*")
    parser.parse_args(["--size", "3", "a", "b"])


def compile_pattern():
    re.purge()
    re.compile(r"(?P<word>[a-z]+|\d{2,5})(?:\s*,\s*(?!x)\w*)*$")


def gather_tasks():
    async def leaf(number):
        await asyncio.sleep(0)
        return number

    async def main():
        sleeper = asyncio.ensure_future(asyncio.Event().wait())
        await asyncio.gather(*map(leaf, range(5)))
        sleeper.cancel()
        await asyncio.wait([sleeper])

    asyncio.run(main())


LIBRARY_WORK = {
    "argparse": parse_arguments,
    "ast": lambda: ast.unparse(ast.parse(SOURCE)),
    "asyncio": gather_tasks,
    "difflib": lambda: list(difflib.ndiff(SOURCE.split()[:80], SOURCE.upper().split()[:80])),
    "email": lambda: email.message_from_string("To: a@example.org\n\n" + SOURCE).as_string(),
    "fractions": lambda: sum(fractions.Fraction(1, n) for n in range(1, 50)),
    "json": lambda: list(json.JSONEncoder(indent=1).iterencode({"a": [1, {"b": [None, 2.5]}]})),
    "pickle": lambda: pickle._loads(pickle._dumps({"a": [1, (2, {3})], "b": SOURCE})),
    "pprint": lambda: pprint.pformat({n: list(range(n)) for n in range(30)}, width=30),
    "re": compile_pattern,
    "tokenize": lambda: list(tokenize.generate_tokens(io.StringIO(SOURCE).readline)),
    "tomllib": lambda: tomllib.loads("[a.b]\nx = [1, {y = 'z'}]\nt = 1979-05-27T07:32:00Z"),
}


def label_of(code):
    if isinstance(code, str):
        return ("~", 0, code)
    return (code.co_filename, code.co_firstlineno, code.co_name)


def shared_labels(profiler):
    labels = [label_of(entry.code) for entry in profiler.getstats()]
    return {label for label in labels if labels.count(label) > 1}


@pytest.mark.parametrize("name", LIBRARY_WORK)
def test_library_code_gives_equal_labels_and_counts(name):
    work = LIBRARY_WORK[name]
    work()
    work()
    oracle = recorded(cProfile, work)
    ours = counts(recorded(everycall, work))
    expected = counts(oracle)
    assert ours.keys() == expected.keys()
    # Of the functions that share a label, cProfile keeps only one.
    lost = shared_labels(oracle)
    for label, (row, callers) in expected.items():
        if label not in lost and not lost & callers.keys():
            assert ours[label] == (row, callers), label


def test_builtins_reached_through_super_or_beside_it_have_equal_counts():
    class Log(list):
        def append(self, item):
            super().append(item)
            super(Log, self).extend([item])  # noqa: UP008
            for function, arguments in (super, (Log, self)), (isinstance, (self, Log)):
                function(arguments[0], arguments[1])

    def work():
        for item in range(100):
            Log().append(item)

    for _ in range(2):
        ours = counts(recorded(everycall, work))
        assert ours == counts(recorded(cProfile, work))
        assert ours["~", 0, "<built-in method builtins.isinstance>"][0] == (100, 100)
    with everycall.Profile() as outer:
        assert counts(recorded(everycall, work)) == ours
    assert everycall.load(outer)["list.extend"].calls == 100


def entries(profiler):
    def fields(entry):
        return (entry.callcount, entry.reccallcount, entry.totaltime, entry.inlinetime)

    def ours(code):
        return not (isinstance(code, str) and "'disable'" in code)

    return {
        entry.code: (fields(entry), {each.code: fields(each) for each in entry.calls or ()})
        for entry in profiler.getstats()
        if ours(entry.code)
    }


def test_getstats_has_the_same_entries():
    clock = Clock()
    main = programs.load(seeds(3, 10)[0], clock)
    expected = entries(recorded(cProfile, main, clock, 1.0))
    assert entries(recorded(everycall, main, clock, 1.0)) == expected


def test_enable_and_disable_in_the_middle_of_a_stack():
    def read(module):
        clock = Clock()
        profiler = module.Profile(clock, 1.0)

        def descend(depth, action):
            clock.now += 1
            descend(depth - 1, action) if depth else action()
            clock.now += 10
            leaf()

        def leaf():
            clock.now += 100

        for _ in range(2):
            descend(3, profiler.enable)
            descend(2, profiler.disable)
        return table(profiler)

    assert read(everycall) == read(cProfile)
