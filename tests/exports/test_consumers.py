"""Each export is read by the real tool that it is for, totals included."""

import base64
import gzip
import json
import marshal
import pstats
import re
import subprocess

import pytest

from support.commands import FIXTURES, PROJECT, needs, python, refusal, verb, wait_until
from support.samples import hostile, record, shop, stackless_shop

SPEEDSCOPE = PROJECT / "node_modules" / "speedscope" / "dist" / "release" / "index.html"
SOURCES = [shop, stackless_shop]


def export(output, source, *options):
    verb("export", "-o", output, source, *options)
    return output


def tool(*command):
    result = subprocess.run(command, capture_output=True, text=True, check=True, timeout=300)
    return result.stdout


def test_folded_stacks(here):
    assert verb("export", "--format", "folded", "-o", "-", shop())[0].splitlines() == [
        "shop.main 240000000",
        "shop.main;shop.alpha;shop.dispatch 30000000",
        "shop.main;shop.alpha;shop.dispatch;shop.xray 600000000",
        "shop.main;shop.bravo;shop.dispatch 10000000",
        "shop.main;shop.bravo;shop.dispatch;shop.yankee 100000000",
        "shop.main;shop.numbers 20000000",
    ]


@pytest.mark.parametrize("source", SOURCES)
def test_gprof2dot_reads_folded_callgrind_and_pstats(here, source):
    for format, output in {
        "collapse": "a.folded",
        "callgrind": "a.callgrind",
        "pstats": "a.pstats",
    }.items():
        graph = python("-m", "gprof2dot", "-f", format, export(output, source())).stdout
        assert re.search(r"xray\\n60.00%", graph), format


def test_a_limit_keeps_the_total(here):
    lines = verb("export", "--format", "folded", "-o", "-", "--limit", 3, shop())[0].splitlines()
    assert len(lines) <= 3
    assert sum(int(line.split()[-1]) for line in lines) == 10**9


@needs("go")
@pytest.mark.parametrize("format", ["pprof", "pyroscope"])
def test_go_tool_pprof(here, format):
    path = export("a.pb.gz", shop(in_threads=["bravo"]), "--format", format)
    top = tool("go", "tool", "pprof", "-top", "-unit=ms", path)
    assert "of 1110ms total" in top
    assert re.search(r"50ms .* 850ms .* shop.dispatch", top)
    assert "for 110ms" in tool("go", "tool", "pprof", "-top", "-unit=ms", "-tagfocus=bravo", path)
    assert re.search(
        r" 5 .* shop.dispatch", tool("go", "tool", "pprof", "-top", "-sample_index=calls", path)
    )


@needs("go")
def test_pyroscope_gets_no_more_stacks_than_it_takes(here):
    source = "def left(n): fork(n)\ndef right(n): fork(n)\ndef main(): fork(14)\n"
    source += "def fork(n):\n    clock.now += 1\n    if n: left(n - 1), right(n - 1)\n"
    record(source).dump_stats("wide.prof")
    path = export("a.pb.gz", "wide.prof", "--format", "pyroscope")
    assert tool("go", "tool", "pprof", "-traces", path).count("-----------+") <= 16_001
    assert "of 32767ms total" in tool("go", "tool", "pprof", "-top", "-unit=ms", path)
    assert len(gzip.decompress((here / path).read_bytes())) <= 4 << 20


@needs("callgrind_annotate")
@pytest.mark.parametrize("source", SOURCES)
def test_callgrind_annotate(here, source):
    text = tool("callgrind_annotate", "--inclusive=yes", export("callgrind.out.1", source()))
    assert re.search(r"1,000,000,000 .* PROGRAM TOTALS", text)
    assert re.search(r"740,000,000 .*shop.dispatch", text)


@needs("dot")
@pytest.mark.parametrize("source", SOURCES)
def test_graphviz(here, source):
    graph = json.loads(tool("dot", "-Tjson", export("a.dot", source())))
    labels = [node["label"] for node in graph["objects"]]
    assert "1.00 s" in graph["label"]
    assert [label for label in labels if "shop.dispatch" in label and "740 ms (74.0%)" in label]
    assert len([label for label in labels if label.startswith("shop.")]) == 7


@pytest.mark.skipif(not SPEEDSCOPE.exists(), reason="speedscope is not installed: npm install")
@pytest.mark.parametrize("output", ["a.speedscope.json", "a.folded"])
def test_speedscope(here, chromium, output):
    content = base64.b64encode((here / export(output, shop())).read_bytes()).decode()
    (here / "load.js").write_text(f"speedscope.loadFileFromBase64({output!r}, {content!r})")
    chromium.get("about:blank")
    chromium.get(f"{SPEEDSCOPE.as_uri()}#localProfilePath={here / 'load.js'}&view=sandwich")
    body = chromium.find_element("tag name", "body")
    text = wait_until(lambda: "shop.dispatch" in body.text and " ".join(body.text.split()))
    assert re.search(r"740\S+ \(74%\) 40\S+ \(4.0%\) shop.dispatch", text)
    assert ("1.00s" if "json" in output else "1,000,000,000") in text


def test_plain_pstats_has_the_table_alone(here):
    with open(export("a.pstats", shop()), "rb") as file:
        assert marshal.load(file) == pstats.Stats("shop.prof").stats
        assert file.read() == b""


@needs("dot")
@needs("go")
@needs("callgrind_annotate")
def test_a_hostile_name_stays_one_name(here):
    path = hostile(timeline=True)
    (line,) = (here / export("a.folded", path)).read_text().splitlines()
    assert (";" in line, line.split()[-1], line.isprintable()) == (False, "1000000", True)
    assert "<img" not in tool("dot", "-Tsvg", export("a.dot", path))
    assert "of 1ms total" in tool("go", "tool", "pprof", "-top", export("a.pprof", path))
    assert "1,000,000 (100.0%)  PROGRAM TOTALS" in tool(
        "callgrind_annotate", export("a.callgrind", path)
    )
    for output in "a.speedscope.json", "a.trace.json":
        assert "onerror" in json.dumps(json.loads((here / export(output, path)).read_text()))


@pytest.mark.parametrize(
    "format", ["callgrind", "chrome", "dot", "folded", "html", "pprof", "speedscope"]
)
def test_no_export_holds_a_direction_control(here, format):
    path = hostile("a\u202e.prof", timeline=True)
    content = (here / export("out.gz", path, "--format", format)).read_bytes()
    text = gzip.decompress(content).decode(errors="replace")
    if format in ("chrome", "speedscope"):
        text = json.dumps(json.loads(text), ensure_ascii=False)
    assert "u202e" in text
    assert "\u202e" not in text


def test_notes_on_the_figures_go_to_standard_error(here):
    assert "estimate" in verb("export", "-o", "a.folded", stackless_shop())[1]
    assert verb("export", "-o", "a.folded", shop())[1] == ""


def test_mistakes_are_refused(here):
    assert "does not tell the format" in refusal("export", "-o", "a.txt", shop())
    assert "also an input" in refusal("export", "-o", "shop.prof", "shop.prof")
    assert "no timeline" in refusal("export", "-o", "trace.json", FIXTURES / "cProfile-3.11.prof")
