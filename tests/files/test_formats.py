"""Each version of our section, and the parts of version 2."""

import itertools
import marshal
import struct

import pytest

import everycall
from everycall._io.facts import warnings_of
from everycall._io.files import profile_from_bytes, profile_to_bytes
from everycall._native import classic, model
from support.commands import FIXTURES, json_rows, verb

MAGIC = b"everycall\n"
HEADER, CHECKSUM = 36, 16
SECOND = (FIXTURES / "everycall-2.prof").read_bytes()


def checksum(content):
    padded = content + bytes(-len(content) % 4)
    sums = list(itertools.accumulate(word for (word,) in struct.iter_unpack("<I", padded)))
    return struct.pack("<2Q", sums[-1] % 2**64, sum(sums) % 2**64)


def number(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + number(value >> 7)


def texts(content):
    while content:
        last = next(at for at, byte in enumerate(content) if byte < 128)
        end = last + 1 + sum((byte & 127) << 7 * at for at, byte in enumerate(content[: last + 1]))
        yield content[last + 1 : end]
        content = content[end:]


TABLE = SECOND[: SECOND.index(MAGIC)]
_TEXTS = list(texts(SECOND[len(TABLE) + HEADER + CHECKSUM :]))
PARTS = dict(zip(_TEXTS[::2], _TEXTS[1::2], strict=True))


def file_of(parts):
    """Made as docs/file-format.md says."""
    body = checksum(TABLE) + b"".join(number(len(text)) + text for part in parts for text in part)
    return TABLE + MAGIC + struct.pack("<HQ", 2, len(body)) + checksum(body) + body


@pytest.mark.parametrize(("name", "version"), [("1", 1), ("2", 2), ("2-lines", 2)])
def test_each_version_opens_whole_and_is_saved_as_the_latest(name, version):
    content = (FIXTURES / f"everycall-{name}.prof").read_bytes()
    assert MAGIC + bytes([version, 0]) in content
    data = profile_from_bytes(content, "old")
    assert model.tracks(data)
    assert not warnings_of(data)
    assert classic.stats_dict(data) == marshal.loads(content)
    saved = profile_to_bytes(data)
    assert MAGIC + b"\2\0" in saved
    again = profile_from_bytes(saved, "new")
    for describe in model.tracks, model.facts, model.sources, classic.stats_dict:
        assert describe(again) == describe(data)


def test_what_version_2_adds():
    graph = everycall.load(FIXTURES / "everycall-2.prof")
    assert [thread.thread_name for thread in graph.threads] == ["MainThread", "worker"]
    assert (graph["leaf"].name, graph["leaf"].calls) == ("write_own.leaf", 6)
    assert graph["Thread.start"].origin == "stdlib"
    assert graph["sleep"].blocked_time == pytest.approx(graph["sleep"].self_time, rel=0.1)
    assert everycall.load(FIXTURES / "everycall-1.prof").functions[0].blocked_time is None


def test_the_lines_awaits_collector_and_cuts_of_version_2():
    path = FIXTURES / "everycall-2-lines.prof"
    graph = everycall.load(path)
    [line] = graph["main"].lines
    assert (line.line, line.samples, line.cumulative_time) == (29, 44, pytest.approx(0.052499993))
    awaits = json_rows("report", path, "--tree", "-s", "wait")
    assert [(row["depth"], row["function"], row["wait_time"]) for row in awaits] == [
        (0, "write_own_lines.handle", pytest.approx(0.05013385)),
        (1, "write_own_lines.fetch", pytest.approx(0.05013385)),
    ]
    assert (graph["<garbage collection>"].calls, graph["descend"].calls) == (2, 31)
    assert sum(node.is_cut for node in graph.tree.walk()) == 2


def test_parts_come_in_any_order():
    assert file_of(PARTS.items()) == SECOND
    backwards = profile_from_bytes(file_of(reversed(PARTS.items())), "a")
    assert profile_to_bytes(backwards) == profile_to_bytes(profile_from_bytes(SECOND, "a"))


def test_an_unknown_part_is_skipped_and_told_of(here):
    (here / "new.prof").write_bytes(file_of([(b"future", bytes(range(256))), *PARTS.items()]))
    assert len(everycall.load("new.prof").threads) == 2
    assert "left unread" in " ".join(verb("report", "new.prof")[0].split())
    assert everycall.Stats("new.prof").stats == marshal.loads(SECOND)


def test_a_part_that_is_not_required_may_be_missing(here):
    (here / "a.prof").write_bytes(file_of(part for part in PARTS.items() if part[0] != b"blocked"))
    graph = everycall.load("a.prof")
    assert (len(graph.threads), graph["sleep"].blocked_time) == (2, None)


def with_first_blocked_time(ticks):
    rest = PARTS[b"blocked"][1:]
    rest = rest[1 + next(at for at, byte in enumerate(rest) if byte < 128) :]
    return (PARTS | {b"blocked": b"\2\1" + struct.pack("<d", ticks) + rest}).items()


DAMAGED = {
    "twice": [*PARTS.items(), (b"calls", PARTS[b"calls"])],
    "no calls": [part for part in PARTS.items() if part[0] != b"calls"],
    "no sources for the functions": [part for part in PARTS.items() if part[0] != b"sources"],
    "too long": (PARTS | {b"blocked": PARTS[b"blocked"] + b"\0"}).items(),
    "too short": (PARTS | {b"blocked": PARTS[b"blocked"][:-1]}).items(),
    "blocked for less than no time": with_first_blocked_time(-1),
    "blocked for longer than it ran": with_first_blocked_time(1e12),
}


@pytest.mark.parametrize("fault", DAMAGED)
def test_a_damaged_part_leaves_the_table(fault):
    assert not warnings_of(profile_from_bytes(file_of(with_first_blocked_time(0)), "a"))
    data = profile_from_bytes(file_of(DAMAGED[fault]), "a")
    assert warnings_of(data) == ["a: its call stacks are damaged, so only the table was read."]
    assert classic.stats_dict(data) == marshal.loads(SECOND)
