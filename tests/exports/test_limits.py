"""A small profile must not make an export of any size."""

import sys

import pytest

from support.commands import refusal, verb
from support.samples import record

MOST_BYTES_OF_STACKS = 64 << 20


def deep(depth, name="down"):
    source = f"def {name}(n):\n    clock.now += 1\n    n and {name}(n - 1)\n"
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(before + depth)
    try:
        record(source + f"def main(): {name}({depth - 1})").dump_stats("deep.prof")
    finally:
        sys.setrecursionlimit(before)
    return "deep.prof"


@pytest.mark.parametrize("output", ["a.folded", "a.pprof"])
def test_stacks_that_are_too_large_to_spell_out_are_refused(here, output):
    line = refusal("export", "-o", output, deep(12_000))
    assert "the limit is 64 MiB. Add --limit" in line
    assert not (here / output).exists()


def test_the_refusal_tells_the_size(here):
    # 1,000 lines with 500.5 names each on average, of 1,006 bytes with "shop." and ";".
    assert "about 481 MiB" in refusal("export", "-o", "a.folded", deep(1000, "f" * 1000))


def test_a_profile_with_many_stacks_gets_more_room(here):
    name = "f" * 200
    source = f"def left(n): {name}(n)\ndef right(n): {name}(n)\ndef main(): {name}(13)\n"
    source += f"def {name}(n):\n    clock.now += 1\n    if n: left(n - 1), right(n - 1)\n"
    record(source).dump_stats("wide.prof")
    assert verb("export", "-o", "a.folded", "wide.prof")[1] == ""
    assert (here / "a.folded").read_bytes().count(b"\n") == 2**14 - 1


def test_a_limit_prunes_until_the_stacks_fit_and_keeps_the_total(here):
    notes = verb("export", "-o", "a.folded", "--limit", 10_000, deep(1000, "f" * 1000))[1]
    assert "stacks were pruned" in notes
    content = (here / "a.folded").read_bytes()
    assert 0.95 * MOST_BYTES_OF_STACKS < len(content) <= MOST_BYTES_OF_STACKS
    assert sum(int(line.split()[-1]) for line in content.splitlines()) == 10**9


@pytest.mark.parametrize("format", ["callgrind", "dot", "html", "pstats", "speedscope"])
def test_the_other_formats_grow_no_faster_than_the_profile(here, format):
    verb("export", "--format", format, "-o", "out", deep(12_000))
    assert (here / "out").stat().st_size < 100 * 12_000


def test_a_trace_that_repeats_a_long_name_is_refused(here):
    name = "f" * 60_000
    source = f"def {name}(): pass\ndef main():\n    for _ in range(20_000): {name}()"
    record(source, timeline=True).dump_stats("a.prof")
    assert "the limit is 1024 MiB. Choose" in refusal("export", "-o", "trace.json", "a.prof")
