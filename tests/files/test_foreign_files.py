"""Files that other profilers really wrote."""

import gzip
import marshal
import pstats

import pytest

import everycall
from support.commands import FIXTURES, refusal, verb
from support.recording import run_python
from support.samples import shop, table_file

VERSIONS = ["2.7", *(f"3.{minor}" for minor in range(6, 16))]
SAMPLED = FIXTURES / "sampling-3.15.prof"
WALK = """
    import time
    def walk(depth):
        time.sleep(0.01)
        return depth and walk(depth - 1)
"""


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("module", ["cProfile", "profile"])
def test_the_standard_profilers_of_every_version(module, version):
    path = FIXTURES / f"{module}-{version}.prof"
    graph = everycall.load(path)
    walk = graph["walk"]
    assert (walk.calls, walk.primitive_calls, walk.line) == (5, 1, 5)
    # Python 2 wrote the name as bytes, and these are not UTF-8.
    assert walk.file == ("C:\\caf\udce9\\app.py" if version == "2.7" else "C:\\caf\xe9\\app.py")
    assert [(edge.caller, edge.calls) for edge in graph["leaf"].callers] == [(walk, 5)]
    assert graph.tree is None
    if version != "2.7":
        assert everycall.Stats(path).stats == marshal.loads(path.read_bytes())
    assert "estimate" in verb("report", path, "--tree")[0]


@pytest.mark.parametrize("version", VERSIONS)
def test_the_command_line_of_profile_which_saves_a_code_object(version):
    path = FIXTURES / f"script-{version}.prof"
    graph = everycall.load(path)
    assert (graph["walk"].calls, graph["leaf"].calls, graph["leaf"].file) == (5, 5, "app.py")
    script = ("profile", 0, '<code object <module>, file "app.py">')
    assert everycall.Stats(path).stats[script][:2] == (1, 1)
    assert "app.walk" in verb("report", path)[0]


def test_yappi_has_its_counts_the_other_way_round(here):
    run_python(
        WALK
        + """
    import yappi
    with yappi.run():
        walk(4)
    yappi.get_func_stats().save("yappi.prof", "pstat")
    """
    )
    walk = everycall.load("yappi.prof")["walk"]
    assert (walk.calls, walk.primitive_calls) == (5, 1)
    assert everycall.Stats("yappi.prof").stats == pstats.Stats("yappi.prof").stats


def test_pyinstrument_has_no_counts(here, monkeypatch):
    monkeypatch.setenv("PYINSTRUMENT_IGNORE_OVERHEAD_WARNING", "1")
    run_python(
        WALK
        + """
    import pyinstrument
    with pyinstrument.Profiler() as profiler:
        walk(4)
    text = profiler.output(pyinstrument.renderers.PstatsRenderer())
    with open("sampled.prof", "wb") as file:
        file.write(text.encode("utf-8", "surrogateescape"))
    """
    )
    graph = everycall.load("sampled.prof")
    assert graph["walk"].calls == -1
    assert graph.total_time == pytest.approx(pstats.Stats("sampled.prof").total_tt)
    assert "call" not in verb("report", "sampled.prof")[0]


def test_samples_are_shown_as_samples():
    assert everycall.load(SAMPLED).sampled
    text = verb("report", SAMPLED)[0]
    assert "samples" in text
    assert "calls" not in text


def test_samples_are_not_added_to_calls(here):
    assert "samples cannot be added" in refusal("merge", "-o", "out.prof", shop(), SAMPLED)
    with pytest.raises(everycall.ProfileError, match="samples cannot be added"):
        everycall.Stats(shop(), SAMPLED)


def test_samples_stay_samples_when_they_are_merged(here):
    verb("merge", "-o", "out.prof", SAMPLED, SAMPLED)
    twice = everycall.load("out.prof")
    assert twice.sampled
    assert twice["walk"].calls == 2 * everycall.load(SAMPLED)["walk"].calls


def test_a_gzipped_file_keeps_its_stacks(here):
    (here / "shop.prof.gz").write_bytes(gzip.compress((here / shop()).read_bytes()))
    assert len(list(everycall.load("shop.prof.gz").tree.walk())) == 9


@pytest.mark.parametrize("marshal_version", range(marshal.version + 1))
def test_any_name_survives_in_every_version_of_marshal(here, marshal_version):
    labels = [(name, 2**40, name) for name in ("é日本😀", "\udc80\ud800", "a\0b", "", "x" * 70_000)]
    table = {label: (2**33, 2**34, 0.5, 1.5, {labels[0]: (1, 1, 0.25, 0.5)}) for label in labels}
    (here / "in.prof").write_bytes(marshal.dumps(table, marshal_version))
    everycall.Stats("in.prof").dump_stats("out.prof")
    assert marshal.loads((here / "out.prof").read_bytes()) == table


def test_a_caller_without_a_row(here):
    table = {("a.py", 1, "f"): (1, 1, 1.0, 1.0, {("b.py", 2, "gone"): (1, 1, 1.0, 1.0)})}
    graph = everycall.load(table_file("a.prof", table))
    assert [root.name for root in graph.roots] == ["a.f"]
    assert graph["f"].callers[0].caller.name == "b.gone"
