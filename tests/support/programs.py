"""Makes random programs with recursion, generators, coroutines, builtins and exceptions."""

import random
import types

_FUNCTIONS = 7

_STATEMENTS = [
    "clock.now += {ticks}",
    "f{other}(depth - 1)",
    "f{other}(*[depth - 1])",
    "len(str(depth))",
    "[].append(depth)",
    "list.append([], depth)",
    "sorted([depth - 1, depth - 2], key=f{other})",
    "Box(f{other}, depth - 1).value",
    "dict.fromkeys('a').get('b')",
    "for _ in g{other}(depth - 1): clock.now += {ticks}",
    "sum(g{other}(depth - 1))",
    "next(g{other}(depth - 1), None)",
    "it = g{other}(depth - 1); next(it, None); it.close()",
    "g{other}(depth - 1).close()",
    "it = g{other}(depth - 1); next(it, None); it.throw(KeyError())",
    "g{other}(depth - 1).throw(KeyError())",
    "it = c{other}(depth - 1); it.send(None); it.send(None); it.close()",
    "it = c{other}(depth - 1); it.send(None); it.throw(KeyError())",
    "{{}}.pop(depth)",
]
_ONLY_IN = {
    "f": ["if depth % 2: raise KeyError"],
    "g": ["yield 1", "yield 2", "yield from g{other}(depth - 1)"],
    "c": ["await pause()", "await pause()", "await c{other}(depth - 1)"],
}

_PRELUDE = """
class Box:
    def __init__(self, function, depth):
        self.function, self.depth = function, depth
    @property
    def value(self):
        return self.function(self.depth)

@coroutine
def pause():
    yield

def main():
    for function in (f0, f1, f2):
        try:
            function(5)
        except KeyError:
            clock.now += 1
"""


def generate(seed):
    chance = random.Random(seed)
    lines = [_PRELUDE]
    for kind, own in _ONLY_IN.items():
        for number in range(_FUNCTIONS):
            lines += [
                f"{'async ' if kind == 'c' else ''}def {kind}{number}(depth):",
                f"    clock.now += {chance.randint(1, 9)}",
                "    if depth <= 0: return 0",
            ]
            for _ in range(chance.randint(2, 5)):
                statement = chance.choice(own if chance.random() < 0.3 else _STATEMENTS).format(
                    other=chance.randrange(_FUNCTIONS), ticks=chance.randint(1, 9)
                )
                lines += ["    try:", f"        {statement}"]
                lines += ["    except (KeyError, StopIteration): clock.now += 2"]
            if kind != "c":
                lines.append(f"    {own[0]}")
            lines.append("    return 0")
    return "\n".join(lines)


def load(seed, clock):
    """Returns the program's main function, which moves `clock` on as it runs."""
    namespace = {"clock": clock, "coroutine": types.coroutine}
    exec(compile(generate(seed), f"program{seed}.py", "exec"), namespace)
    return namespace["main"]
