"""The standard pstats is the oracle: the same text, byte for byte, for random tables and calls."""

import cProfile
import dataclasses
import io
import pstats
import random

import pytest

import everycall.pstats
from support.commands import FIXTURES
from support.samples import approximately, table_file

KEYS = [*pstats.Stats.sort_arg_dict_default, "cumu", "tot", "std", "nc", "p"]
RESTRICTIONS = [0, 1, 3, 100, -1, 0.0, 0.3, 0.5, 1.0, "f", "^a/", "é", r"\d\(", "(", "nothing"]


def random_table(chance, timed):
    """Few distinct values, so that there are many ties. Stripping folders merges no labels."""
    files = ["a/one.py", "a/b/two.py", "é/three.py", "four.py", "<string>"]
    labels = [(chance.choice(files), chance.choice([1, 2, 10, 100]), chance.choice("fgé"))
              for _ in range(chance.randint(1, 25))]  # fmt: skip
    labels = list(dict.fromkeys([*labels, ("~", 0, "<built-in method len>"), ("~", 0, "plain")]))

    def figures():
        calls = chance.choice([0, 1, 2, 7, 12_345_678_901])
        times = [0.0, 0.0005, 0.0015, 0.25, 3.0, -0.125, 123456.789]
        return calls, calls + chance.choice([0, 0, 3]), chance.choice(times), chance.choice(times)

    def callers():
        chosen = chance.sample(labels, chance.randint(0, min(4, len(labels))))
        return {label: figures() if timed else chance.randint(1, 9) for label in chosen}

    return {label: (*figures(), callers()) for label in labels}


def random_calls(chance):
    def sort():
        kind = chance.randrange(3)
        if kind == 0:
            return [chance.randint(-1, 2)]
        return chance.sample(KEYS if kind == 1 else list(pstats.SortKey), chance.randint(0, 3))

    def restrictions():
        return chance.sample(RESTRICTIONS, chance.randint(0, 2))

    makers = {"sort_stats": sort, "reverse_order": list, "strip_dirs": list}
    makers |= dict.fromkeys(["print_stats", "print_callers", "print_callees"], restrictions)
    return [(name, makers[name]()) for name in chance.choices(list(makers), k=8)]


def text_of(module, files, calls, take_dict=False):
    stream = io.StringIO()
    stats = module.Stats(*files, stream=stream)
    assert not take_dict or stats.stats
    for name, arguments in calls:
        assert getattr(stats, name)(*arguments) is stats
    totals = stats.total_calls, stats.prim_calls, stats.total_tt, stats.max_name_len
    return stream.getvalue(), totals, stats.fcn_list, stats.files, approximately(stats.stats)


@pytest.mark.parametrize("timed", [True, False], ids=["cProfile", "profile"])
def test_random_tables_and_calls(here, timed):
    for seed in range(250):
        chance = random.Random(seed)
        count = chance.randint(1, 3)
        files = [table_file(f"{at}.prof", random_table(chance, timed)) for at in range(count)]
        calls = random_calls(chance)
        theirs = text_of(pstats, files, calls)
        for take_dict in False, True:
            ours = text_of(everycall.pstats, files, calls, take_dict)
            assert ours == theirs, (seed, calls, take_dict)


@pytest.mark.parametrize("key", KEYS)
def test_a_real_profile(here, key):
    cProfile.runctx("import difflib; difflib.HtmlDiff().make_file('ab', 'ac')", {}, {}, "a.prof")
    files = ["a.prof", str(FIXTURES / "cProfile-3.8.prof")]
    calls = [
        ("sort_stats", [key]),
        ("print_stats", []),
        ("print_callers", []),
        ("print_callees", []),
    ]
    assert text_of(everycall.pstats, files, calls) == text_of(pstats, files, calls)


def test_get_stats_profile():
    ours, theirs = (
        dataclasses.asdict(module.Stats(str(FIXTURES / "cProfile-3.11.prof")).get_stats_profile())
        for module in (everycall.pstats, pstats)
    )
    assert ours == theirs


@pytest.mark.parametrize("keys", [("nonsense",), ("c",), (7,), ("calls", pstats.SortKey.TIME)])
def test_bad_sort_keys_raise_the_same_errors(keys):
    path = str(FIXTURES / "cProfile-3.11.prof")
    with pytest.raises((KeyError, TypeError)) as theirs:
        pstats.Stats(path).sort_stats(*keys)
    with pytest.raises(theirs.type):
        everycall.Stats(path).sort_stats(*keys)
