import gzip
import marshal
import os
import pstats
import random
import signal
import stat
import threading
import tracemalloc

import pytest

import everycall
import everycall.profile
from support.commands import FIXTURES, python
from support.recording import run_python
from support.samples import shop

WRITE_PAST_A_LIMIT = """
import everycall, resource, signal, sys
profiler = everycall.Profile()
profiler.runcall(len, "")
import everycall._io.files, everycall._native.classic
signal.signal(signal.SIGXFSZ, signal.{action})
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (50, 50))
profiler.snapshot("shop.prof")
"""


def test_the_standard_pstats_reads_the_table(here):
    stats = pstats.Stats(shop())
    assert stats.total_tt == pytest.approx(1.0)
    assert stats.stats["shop.py", 7, "dispatch"][:2] == (4, 4)


def test_snakeviz_reads_it(here):
    from snakeviz.stats import json_stats, table_rows

    stats = pstats.Stats(shop())
    assert len(table_rows(stats)) == 7
    assert set(json_stats(stats)["shop.py:11(alpha)"]["children"]) == {"shop.py:7(dispatch)"}


def test_tuna_reads_it(here):
    from tuna.main import read

    assert read(shop())["text"] == ["shop.py::23::main"]


def test_gprof2dot_reads_it(here):
    result = python("-m", "gprof2dot", "-f", "pstats", shop())
    assert "shop:1:xray\\n60.00%" in result.stdout


def test_format_version_1_opens_whole():
    """Its stacks were cut, and it has threads, a timeline, a correction and a stackless part."""
    path = FIXTURES / "everycall-1.prof"
    graph = everycall.load(path)
    assert graph.warnings == ()
    assert [each.thread_name for each in graph.threads] == ["MainThread", "bravo"]
    main = graph.threads[0]
    assert (main["xray"].calls, main["numbers"].calls, main["numbers"].resumes) == (3, 1, 4)
    assert any(node.is_cut for node in main.tree.walk())
    assert main.total_time + main.removed_time == pytest.approx(1.0)
    assert main["xray"].self_time == pytest.approx(0.597)
    assert graph["walk"].calls == 5
    trace = python("-m", "everycall", "export", "--format", "chrome", "-o", "-", path).stdout
    assert trace.count('"shop.xray"') == 3


def test_a_snapshot_on_a_full_disk_is_reported_and_leaves_the_earlier_file(here):
    earlier = (here / shop()).read_bytes()
    result = python("-B", "-c", WRITE_PAST_A_LIMIT.format(action="SIG_IGN"))
    assert "File too large: 'shop.prof'" in result.stderr
    assert (here / "shop.prof").read_bytes() == earlier
    assert os.listdir() == ["shop.prof"]


def test_a_kill_during_a_snapshot_leaves_the_earlier_file(here):
    earlier = (here / shop()).read_bytes()
    result = python("-B", "-c", WRITE_PAST_A_LIMIT.format(action="SIG_DFL"))
    assert result.returncode == -signal.SIGXFSZ
    assert (here / "shop.prof").read_bytes() == earlier


def test_a_read_only_folder_is_reported_and_leaves_the_earlier_file(here):
    earlier = (here / shop()).read_bytes()
    here.chmod(0o555)
    output = run_python("""
        import everycall, os
        stats = everycall.Stats("shop.prof")
        stats.dump_stats(os.devnull)
        if os.getuid() == 0:  # for whom nothing is read-only
            os.setuid(65534)
        try:
            stats.dump_stats("shop.prof")
        except PermissionError as error:
            print(error.filename)
    """)
    here.chmod(0o755)
    assert output == "shop.prof\n"
    assert (here / "shop.prof").read_bytes() == earlier


def test_a_link_is_followed_and_permissions_are_kept(here):
    (here / "real.prof").touch(0o600)
    os.symlink("real.prof", "link.prof")
    shop("link.prof")
    assert os.path.islink("link.prof")
    assert stat.S_IMODE(os.stat("real.prof").st_mode) == 0o600
    assert everycall.load("real.prof")["xray"].calls == 3


def test_a_pipe_is_written_directly(here):
    os.mkfifo("pipe")
    received = []
    reader = threading.Thread(target=lambda: received.append((here / "pipe").read_bytes()))
    reader.start()
    shop("pipe")
    reader.join()
    assert len(marshal.loads(received[0])) == 7
    assert stat.S_ISFIFO(os.stat("pipe").st_mode)


def profiler_of(profile_class):
    profiler = profile_class()
    profiler.runcall(sorted, [2, 1])
    return profiler


@pytest.mark.parametrize(
    "make",
    [
        lambda: profiler_of(everycall.Profile),
        lambda: profiler_of(everycall.profile.Profile),
        lambda: everycall.Stats(shop()),
    ],
    ids=["Profile", "profile", "Stats"],
)
def test_dump_stats_reaches_a_file_that_is_open_already(here, make):
    with open("out.prof", "w+b") as file:
        file.write(bytes(100_000))
        file.seek(0)
        make().dump_stats("out.prof")
        assert marshal.load(file) == pstats.Stats("out.prof").stats
    assert everycall.load("out.prof").warnings == ()


def test_a_snapshot_leaves_a_reader_the_earlier_file_and_keeps_link_and_permissions(here):
    (here / "real.prof").write_bytes(b"earlier")
    os.chmod("real.prof", 0o600)
    os.symlink("real.prof", "link.prof")
    with open("real.prof", "rb") as file:
        profiler_of(everycall.Profile).snapshot("link.prof")
        assert file.read() == b"earlier"
    assert (os.path.islink("link.prof"), stat.S_IMODE(os.stat("real.prof").st_mode)) == (
        True,
        0o600,
    )
    assert everycall.load("real.prof")["sorted"].calls == 1


@pytest.mark.parametrize(
    ("limit", "cause"), [(256 << 20, "100 times its size"), (2 << 20, "over 2 MiB")]
)
def test_too_much_gzip_is_refused_without_holding_it(here, monkeypatch, limit, cause):
    monkeypatch.setattr("everycall._io.files.LARGEST_UNZIPPED", limit)
    noise = random.Random(1).randbytes(100_000)
    (here / "big.prof").write_bytes(
        gzip.compress(b"{" + noise) + gzip.compress(bytes(1 << 20)) * 40
    )
    load = everycall.load
    tracemalloc.start()
    try:
        with pytest.raises(everycall.ProfileError, match=cause):
            load("big.prof")
        assert tracemalloc.get_traced_memory()[1] < 1 << 20
    finally:
        tracemalloc.stop()
