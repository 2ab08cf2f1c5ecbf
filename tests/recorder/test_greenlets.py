"""Each greenlet has a stack of its own."""

import pytest

import everycall
from support.recording import Clock, rows, run_python

greenlet = pytest.importorskip("greenlet")


@pytest.mark.parametrize("options", [{}, {"builtins": False}, {"max_nodes": 2}], ids=str)
@pytest.mark.parametrize("timed", [True, False])
def test_greenlets_that_take_turns(options, timed):
    clock = Clock()
    hub = greenlet.getcurrent()

    def pause():
        hub.switch()

    def xray():
        clock.now += 1

    def yankee():
        clock.now += 10

    def alpha():
        for _ in range(3):
            pause()
            xray()

    def bravo():
        for _ in range(3):
            yankee()
            pause()

    def main():
        waiting = [greenlet.greenlet(alpha), greenlet.greenlet(bravo)]
        while waiting:
            each = waiting.pop(0)
            each.switch()
            clock.now += 100
            waiting += [] if each.dead else [each]

    profiler = everycall.Profile(clock if timed else None, 1.0, **options)
    profiler.runcall(main)
    table = rows(profiler)
    callers = {name: set(table[name][4]) for name in ("alpha", "bravo", "xray", "yankee", "pause")}
    assert callers == {
        "alpha": set(),
        "bravo": set(),
        "xray": {"alpha"},
        "yankee": {"bravo"},
        "pause": {"alpha", "bravo"},
    }
    assert table["pause"][:2] == (6, 6)
    # Without builtins a switch raises no event, so the time after one goes to the wrong stack.
    if timed and options.get("builtins", True):
        assert [table[name][3] for name in ("alpha", "bravo", "main")] == [3, 30, 800]


def test_gevent():
    pytest.importorskip("gevent")
    output = run_python(
        """
        from gevent import monkey; monkey.patch_all()
        import everycall, gevent, time
        def leaf(): pass
        def job():
            for _ in range(10):
                leaf()
                time.sleep(0)
        with everycall.Profile(scope="process") as profiler:
            gevent.joinall([gevent.spawn(job) for _ in range(20)])
        profiler.create_stats()
        rows = {label[2]: row for label, row in profiler.stats.items()}
        print(rows["job"][:2], rows["leaf"][:2], [label[2] for label in rows["leaf"][4]])
        """
    )
    assert output == "(20, 20) (200, 200) ['job']\n"
