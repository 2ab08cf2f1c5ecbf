"""Every way of calling a builtin is counted as cProfile counts it."""

import cProfile
import gc
import os
import random
import sys

import pytest

import everycall
from everycall._native import model
from support.recording import Clock, counts, run_python

PRELUDE = """
import collections, contextlib, contextvars, functools, io, json.encoder, math, operator, weakref

class Items(list):
    def append(self, item):
        super().append(item)

class Sized:
    def __len__(self):
        return len("ab")

class Borrowed:
    __len__ = "abc".__len__
    shout = "abc".upper
    size = staticmethod(len)

class Made:
    def __new__(cls):
        return super().__new__(cls)

def same(value):
    return value

CALLABLES = [len, sorted, max, min, sum, repr, same, tuple, "-".join, list.copy, math.fsum, any]
"""

SHAPES = [
    # Each calling convention, as a function, a method, and bound beforehand.
    "abs(n)",
    "divmod(n, 3)",
    "globals()",
    "sorted(items, reverse=True)",
    "max(n, 2)",
    "format(n, 'd')",
    "math.sqrt(n)",
    "text.upper()",
    "text.split(sep=' ')",
    "text.startswith('a')",
    "text.format(n, other=n)",
    "items.count(n)",
    "table.get(n)",
    "table.update(a=1)",
    "table.__contains__(n)",
    "str.upper(text)",
    "list.count(items, n)",
    "bound = items.count; bound(n)",
    "getattr(text, 'lower')()",
    "dict.fromkeys(items)",
    "int.from_bytes(b'a', 'big')",
    "str.maketrans('a', 'b')",
    "collections.deque(items).append(n)",
    "__import__('re').compile('a').match(text)",
    # Those with instructions of their own.
    "len(items)",
    "isinstance(n, int)",
    "[].append(n)",
    "Items().append(n)",
    "Items().extend(items)",
    "len(Sized()), len(Borrowed()), Borrowed().shout(), Borrowed().size(items)",
    # Those whose C functions CPython compares.
    "object.__new__(Sized), Made(), int.__new__(int, 3)",
    "Sized().__getstate__(), Sized().__reduce_ex__(2)",
    "items.__getitem__(0), dict.__getitem__({n: n}, n), Items(items)[0]",
    "json.encoder.encode_basestring_ascii(text), json.dumps([text])",
    # Stars.
    "max(*items)",
    "text.format(*items)",
    "text.format(*items, **{'key': n})",
    "divmod(*(n, 2))",
    "sorted(items, **{'reverse': True})",
    "sorted(*[items], **{})",
    "text.split(*[' '], **{'maxsplit': 1})",
    "str.upper(*[text])",
    "len(*iter([items]))",
    "max(*map(max, [items, items]))",
    "math.gcd(*map(math.gcd, items, items))",
    "math.gcd(*(math.gcd(each) for each in items))",
    # Called by C.
    "list(map(len, [items]))",
    "[each for each in map(abs, items)]",
    "sorted([items, items], key=sorted)",
    "max((max(items), abs(n)) for _ in items)",
    "max(([len(items)] for _ in items), key=max)",
    "functools.partial(len, items)()",
    "operator.call(len, items)",
    "operator.call(operator.call, len, items)",
    "contextvars.copy_context().run(len, items)",
    "len.__call__(items), max.__call__(n, 1)",
    "same(weakref.ref(Sized(), id))",
    "(lambda file: None)(io.StringIO())",
    "with io.StringIO() as file: file.write(text)",
    "with contextlib.ExitStack() as stack: stack.callback(len, items)",
    # One site, many callables.
    "CALLABLES[n % len(CALLABLES)](items)",
    "CALLABLES[n // 9 % len(CALLABLES)](*[items])",
    # Errors, also before the C function is reached.
    "{}.pop(n)",
    "len(n)",
    "len()",
    "len(items, items)",
    "len(items, size=1)",
    "text.upper(n)",
    "text.startswith(prefix='a')",
    "bound = text.upper; bound(n)",
    "str.upper()",
    "str.upper(n)",
    # At many depths of the stack.
    "[n, (n, {n: len(items) if n % 2 else abs(n)}), f'{len(text):{abs(3)}}']",
    "n % 2 and abs(n) or len(items) < abs(n) < len(text)",
    "[abs(a) for a in items for b in items if len(text)]",
    "assert not len(items), text.upper()",
]
PLACES = [
    "{}",
    "for _ in items:\n    {}",
    "try:\n    1 / 0\nexcept ZeroDivisionError:\n    {}",
    "try:\n    n / (n % 2)\nfinally:\n    {}",
    "with contextlib.nullcontext():\n    {}",
    "match items:\n    case [first, *_] if abs(first):\n        {}",
    "def inner():\n    yield\n    {}\n    yield from items\nlist(inner())",
    "async def inner():\n    {}\ninner().send(None)",
]


def indented(text, levels):
    return "".join("    " * levels + line + "\n" for line in text.splitlines())


def generate(shapes, chance):
    source = PRELUDE + "def step(n, items, text, table):\n"
    for shape in shapes:
        body = chance.choice(PLACES).replace("{}", shape)
        source += "    try:\n" + indented(body, 2) + "    except Exception: pass\n"
    source += "def main(rounds):\n    for n in range(rounds): step(n, [3, 1, 2], 'a b', {})\n"
    namespace = {}
    exec(compile(source, "shapes.py", "exec"), namespace)
    return namespace["main"]


def counted(profiler, main, rounds):
    gc.disable()
    try:
        profiler.runcall(main, rounds)
    finally:
        gc.enable()
    return counts(profiler)


@pytest.mark.parametrize("seed", range(8))
def test_counts_and_edges_equal_those_of_cprofile(seed):
    chance = random.Random(seed)
    main = generate(chance.sample(SHAPES, len(SHAPES) if seed < 2 else 12), chance)
    main(chance.choice([1, 200]) if seed else 200)  # code is specialised before the profile, or not
    options = chance.choice([{}, {}, {"timer": Clock()}, {"clock": "cpu"}, {"max_nodes": 9}])
    ours = counted(everycall.Profile(**options), main, 120)
    assert ours == counted(cProfile.Profile(), main, 120)
    assert counted(everycall.Profile(), main, 120) == ours


def test_counts_are_the_same_beside_a_trace_function():
    main = generate(SHAPES[:30], random.Random(0))
    main(100)
    expected = counted(everycall.Profile(), main, 3)

    def trace(frame, event, argument):
        return trace

    earlier = sys.gettrace()
    sys.settrace(trace)
    try:
        ours = counted(everycall.Profile(), main, 3)
    finally:
        sys.settrace(earlier)
    assert ours == expected


PATH_TAKEN = """
    import everycall
    from everycall._native import model
    with everycall.Profile() as profiler:
        len("")
    assert everycall.load(profiler)["len"].calls == 1
    print(*(value for key, value in model.facts(profiler._capture()) if key == "builtins"))
"""


def test_the_profile_says_which_path_ran(thunks):
    assert run_python(PATH_TAKEN) == "thunks\n"
    assert run_python(PATH_TAKEN, env={**os.environ, "EVERYCALL_BUILTINS": "events"}) == "events\n"
    with everycall.Profile(builtins=False) as profiler:
        pass
    assert "builtins" not in dict(model.facts(profiler._capture()))


@pytest.mark.parametrize(
    "change",
    [
        "from everycall._recording import self_test; self_test._CALLS_IN_A_ROUND['__new__'] = 2",
        "import builtins; builtins.isinstance = lambda *pair, real=isinstance: real(*pair)",
    ],
)
def test_an_interpreter_that_is_not_as_expected_gets_events(change):
    assert run_python("\n    " + change + PATH_TAKEN) == "events\n"
