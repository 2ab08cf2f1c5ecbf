import cProfile
import dataclasses
import pstats
import sys

import pytest

import everycall
from support.samples import SHOP, record, shop, stackless_shop, table_file

SOURCE = SHOP.format(xray=200, repeats=3)


def path_of(node):
    return [*path_of(node.parent), node.function.name] if node.function else []


def test_functions_edges_and_roots(here):
    graph = everycall.load(shop())
    dispatch = graph["dispatch"]
    assert graph.total_time == pytest.approx(1.0)
    assert [root.name for root in graph.roots] == ["shop.main"]
    assert (dispatch.calls, dispatch.module, dispatch.origin) == (4, "shop", "project")
    assert (dispatch.self_time, dispatch.cumulative_time) == pytest.approx((0.04, 0.74))
    assert [(edge.caller.name, edge.calls) for edge in dispatch.callers] == [
        ("shop.alpha", 3),
        ("shop.bravo", 1),
    ]
    assert [edge.cumulative_time for edge in dispatch.callees] == pytest.approx([0.6, 0.1])
    assert len(graph) == len(list(graph)) == 7


def test_the_tree_has_only_stacks_that_happened(here):
    graph = everycall.load(shop())
    paths = [path_of(node) for node in graph.tree.walk() if node.function is graph["yankee"]]
    assert paths == [["shop.main", "shop.bravo", "shop.dispatch", "shop.yankee"]]
    (main,) = graph.tree.children
    assert [child.cumulative_time for child in main.children] == pytest.approx([0.63, 0.11, 0.02])
    assert everycall.load(stackless_shop()).tree is None


def test_every_kind_of_source(here):
    (here / "folder").mkdir()
    sources = [shop(), here / "folder", record(SOURCE), record(SOURCE, module=cProfile)]
    shop("folder/a.prof")
    sources += [everycall.Stats("shop.prof"), pstats.Stats("shop.prof")]
    assert [everycall.load(source)["xray"].calls for source in sources] == [3] * 6
    assert everycall.load(everycall.Stats("shop.prof")).tree is not None
    assert everycall.load("shop.prof", "folder")["xray"].calls == 6


def test_a_live_profiler_goes_on():
    with everycall.Profile() as profiler:
        divmod(1, 1)
        first = everycall.load(profiler)
        divmod(1, 1)
    assert (first["divmod"].calls, everycall.load(profiler)["divmod"].calls) == (1, 2)


def test_it_is_read_only(here):
    graph = everycall.load(shop())
    with pytest.raises(dataclasses.FrozenInstanceError):
        graph["xray"].calls = 0
    with pytest.raises(AttributeError):
        graph.functions = ()


def test_names_are_short_and_unique(here):
    expected = {
        ("/usr/lib/python3.12/json/decoder.py", 1, "decode"): ("json.decoder.decode", "stdlib"),
        ("/v/lib/python3.12/site-packages/a/b.py", 1, "f"): ("a.b.f", "package"),
        ("C:\\Python311\\Lib\\site-packages\\c\\__init__.py", 1, "f"): ("c.f", "package"),
        ("~", 0, "<built-in method time.sleep>"): ("time.sleep", "builtin"),
        ("~", 0, "<method 'get' of 'dict' objects>"): ("dict.get", "builtin"),
    }
    same = [(f"/srv/{folder}/util.py", line, "<lambda>") for folder in "xy" for line in (1, 2)]
    table = dict.fromkeys([*expected, *same], (1, 1, 1.0, 1.0, {}))
    graph = everycall.load(
        table_file("a.prof", {label: (*row[:4], {}) for label, row in table.items()})
    )
    assert set(expected.values()) < {(each.name, each.origin) for each in graph}
    assert len({each.name for each in graph}) == len(table)
    with pytest.raises(KeyError, match="could be"):
        graph["f"]


def test_a_root_that_is_entered_again_is_still_a_root():
    profiler = cProfile.Profile()
    profiler.runctx("exec('exec(\"1\")')", {}, {})
    assert "exec" in [root.name for root in everycall.load(profiler).roots]


def test_a_cycle_that_nothing_enters_has_a_root(here):
    one, two = ("a.py", 1, "one"), ("a.py", 2, "two")
    table = {one: (1, 1, 1.0, 2.0, {two: 1}), two: (1, 1, 1.0, 1.0, {one: 1})}
    graph = everycall.load(table_file("a.prof", table))
    assert [root.name for root in graph.roots] == ["a.one"]
    assert graph["one"].callers[0].cumulative_time is None


def test_a_deep_tree_can_be_walked():
    def descend(depth):
        return depth and descend(depth - 1)

    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(60_000)
    profiler = everycall.Profile()
    try:
        profiler.runcall(descend, 50_000)
    finally:
        sys.setrecursionlimit(limit)
    graph = everycall.load(profiler)
    function = graph["descend"]
    assert sum(node.function is function for node in graph.tree.walk()) == 50_001


def test_threads_have_graphs_of_their_own(here):
    main, other = everycall.load(shop(in_threads=["bravo"])).threads
    assert (other.thread_name, other.process_name) == ("bravo", "main")
    assert (main.total_time, other.total_time) == pytest.approx((1.0, 0.11))
