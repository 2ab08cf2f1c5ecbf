"""Statements typed at pdb's prompt, which runs inside a hook of the interpreter."""

import pytest

from support.commands import python, write

PROGRAM = """
    import everycall, pdb

    def work():
        return abs(-1)

    def show(profiler):
        graph = everycall.load(profiler)
        calls = [each.calls for each in graph.functions if each.name.endswith("work")]
        print("RESULT", calls, len(graph.warnings), graph.removed_time > 0)

    def main():
        {stop}
        first = 1
        second = 2
        print("END")

    main()
"""


def typed(stop, *lines):
    script = write("app.py", PROGRAM.format(stop=stop))
    result = python(script, input="\n".join(lines) + "\n")
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


@pytest.mark.parametrize("stop", ["breakpoint()", "pdb.Pdb().set_trace()"])
@pytest.mark.parametrize(
    "statement",
    [
        "p.runcall(work)",
        "p.runctx('work()', globals(), {})",
        "p.enable(); work(); p.disable()",
        "exec('with p: work()', globals(), {'p': p})",
    ],
)
def test_a_statement_is_recorded_and_the_debugger_goes_on(here, stop, statement):
    output = typed(stop, "!p = everycall.Profile()", f"!{statement}", "!show(p)", "n", "n", "c")
    assert "RESULT [1] 0 True" in output
    assert "--Call--" not in output
    assert "-> second = 2" in output
    assert "END" in output


@pytest.mark.parametrize("builtins", [True, False])
def test_a_profiler_that_is_left_on_says_what_it_missed(here, builtins):
    start = f"!p = everycall.Profile(builtins={builtins}); p.enable(); work()"
    output = typed("breakpoint()", start, "!work()", "n", "n", "!p.disable(); show(p)", "c")
    assert "RESULT [1] 1 True" in output
    assert "-> second = 2" in output
