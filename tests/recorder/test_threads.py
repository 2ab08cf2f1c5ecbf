"""Scopes, and several profilers at once."""

import _thread
import gc
import threading

import pytest

import everycall
from support.recording import calls, rows, tracks

both_modes = pytest.mark.parametrize("builtins", [True, False])


def leaf():
    pass


def work(count):
    for _ in range(count):
        leaf()


def run_all(threads):
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


@both_modes
def test_ten_threads_have_their_own_stacks_and_names(builtins):
    together = threading.Barrier(10)

    def job():
        together.wait()
        work(1000)

    with everycall.Profile(scope="process", builtins=builtins) as profiler:
        run_all([threading.Thread(target=job, name=f"job {n}") for n in range(10)])
    table = rows(profiler)
    assert table["leaf"][:2] == (10_000, 10_000)
    assert table["job"][:2] == (10, 10)
    assert [table[name][4].keys() for name in ("leaf", "work", "job")] == [
        {"work"},
        {"job"},
        {"run"},
    ]
    assert table["_bootstrap"][4] == {}
    names = {track["thread"] for track in tracks(profiler)}
    assert names >= {"MainThread", *(f"job {n}" for n in range(10))}


@both_modes
def test_a_thread_that_is_already_running_is_recorded(builtins):
    go = threading.Event()
    thread = threading.Thread(target=lambda: (go.wait(), work(7)), name="early")
    thread.start()
    with everycall.Profile(scope="process", builtins=builtins) as profiler:
        go.set()
        thread.join()
    assert calls(profiler)["leaf"] == 7
    assert "early" in [track["thread"] for track in tracks(profiler)]


@both_modes
def test_a_thread_that_threading_does_not_know_is_recorded(builtins):
    done = _thread.allocate_lock()
    done.acquire()
    with everycall.Profile(scope="process", builtins=builtins) as profiler:
        _thread.start_new_thread(lambda: (work(4), done.release()), ())
        done.acquire()
    assert calls(profiler)["leaf"] == 4


@both_modes
def test_the_default_scope_is_the_enabling_thread(builtins):
    with everycall.Profile(builtins=builtins) as profiler:
        work(2)
        run_all([threading.Thread(target=work, args=(50,))])
    assert calls(profiler)["leaf"] == 2


def test_four_overlapping_requests_each_see_their_own_calls():
    together = threading.Barrier(4)
    seen = {}

    def request(count):
        with everycall.Profile(builtins=count % 20 == 0) as profiler:
            together.wait()
            work(count)
            together.wait()
        seen[count] = calls(profiler)["leaf"]

    run_all([threading.Thread(target=request, args=(count,)) for count in (10, 20, 30, 40)])
    assert seen == {10: 10, 20: 20, 30: 30, 40: 40}


def test_one_profiler_enabled_in_several_threads_adds_them_up():
    profiler = everycall.Profile()
    together = threading.Barrier(3)

    def job():
        together.wait()
        work(5)

    run_all([threading.Thread(target=profiler.runcall, args=(job,)) for _ in range(3)])
    assert rows(profiler)["leaf"][:2] == (15, 15)


@pytest.mark.parametrize("outer_builtins", [True, False])
@pytest.mark.parametrize("inner_builtins", [True, False])
def test_nested_and_interleaved_profilers(outer_builtins, inner_builtins):
    first = everycall.Profile(builtins=outer_builtins)
    second = everycall.Profile(builtins=inner_builtins)

    def main():
        work(1)
        second.enable()
        work(abs(10))
        first.disable()
        work(100)
        second.disable()

    first.runcall(main)
    assert (calls(first)["leaf"], calls(second)["leaf"]) == (11, 110)
    assert rows(first)["work"][4].keys() == {"main"}
    has_builtin = ["<built-in method builtins.abs>" in calls(each) for each in (first, second)]
    assert has_builtin == [outer_builtins, inner_builtins]


def test_calibration_is_hidden_from_a_running_profiler():
    with everycall.Profile(bias=0) as outer:
        everycall.Profile(clock="cpu", builtins=False)
        work(2)
    assert calls(outer)["leaf"] == 2
    assert "builtin_calls" not in calls(outer)


def test_an_abandoned_profiler_blocks_nothing():
    kept = everycall.Profile()
    run_all([threading.Thread(target=lambda: (kept.enable(), work(3)))])
    run_all([threading.Thread(target=lambda: everycall.Profile(scope="process").enable())])
    gc.collect()
    with everycall.Profile() as profiler:
        work(2)
    assert (calls(profiler)["leaf"], calls(kept)["leaf"]) == (2, 3)


def test_another_thread_can_stop_a_profiler():
    profiler = everycall.Profile()
    profiler.enable()
    work(2)
    run_all([threading.Thread(target=profiler.disable)])
    work(50)
    assert calls(profiler)["leaf"] == 2


def test_clear_while_several_threads_are_being_recorded():
    barrier = threading.Barrier(4)

    def work():
        barrier.wait()
        barrier.wait()
        divmod(1, 1)

    with everycall.Profile(scope="process") as profiler:
        threads = [threading.Thread(target=work) for _ in range(3)]
        for thread in threads:
            thread.start()
        barrier.wait()
        profiler.clear()
        barrier.wait()
        for thread in threads:
            thread.join()
    assert everycall.load(profiler)["divmod"].calls == 3
