import contextlib
import os
import platform
import shutil
import signal
import sys
import time
from pathlib import Path

import pytest

import everycall
from everycall._attach import debuggers
from everycall._attach.target import Target, descendants_of
from support.attaching import (
    OBEDIENT,
    ask,
    attached,
    needs_ptrace,
    program,
    recorded,
    threads_of,
    wait_until_left,
)
from support.commands import json_rows, started, verb, wait_until

pytestmark = [needs_ptrace, pytest.mark.usefixtures("here")]

HOOKS = (
    "[sys.monitoring.get_tool(tool) for tool in range(6)]"
    if sys.version_info >= (3, 12)
    else "sys.getprofile() or sys.gettrace()"
)
STATE = f"sorted(sys.modules), sys.path, {HOOKS}"

BUSY = """
import json, math
def leaf(number): return json.dumps([math.sqrt(number) * 1.5])
def work():
    expected = [leaf(number) for number in range(100)]
    print("ready", flush=True)
    while [leaf(number) for number in range(100)] == expected:
        pass
work()
"""


def test_counts_are_exact_and_the_process_is_left_as_it_was():
    with program(OBEDIENT) as app:
        before = ask(app, STATE), os.listdir(f"/proc/{app.pid}/fd")
        for count in 1234, 77:
            ask(app, "steps(5)")
            with attached(app.pid) as command:
                ask(app, f"steps({count})")
            functions = recorded()
            assert functions["app.step"].calls == functions["len"].calls == count
            assert " calls" in command.summary
            wait_until_left(app.pid)
            assert (ask(app, STATE), os.listdir(f"/proc/{app.pid}/fd")) == before


@pytest.mark.parametrize("kind", debuggers.available())
def test_calls_leave_a_busy_thread_as_it_was_wherever_it_stopped(kind):
    with program(BUSY) as app, contextlib.closing(kind()) as debugger:
        absolute_value = Target(app.pid).libc_symbol("labs")
        position = Path(f"/proc/{app.pid}/syscall")
        for number in range(60):
            debugger.stop(app.pid)
            before = position.read_text().split()[-2:]
            assert debugger.call(absolute_value, 2**64 - 1 - number, 0) == number + 1
            assert position.read_text().split()[-2:] == before
            debugger.release()
        assert app.poll() is None


def test_a_busy_process_is_recorded_with_lines_for_the_given_time():
    with program(BUSY) as app, started("attach", app.pid, "-d", "0.3") as command:
        assert command.wait(60) == 0
        assert app.poll() is None
    functions = {each.name: each for each in everycall.load(f"{app.pid}.prof").functions}
    assert functions["app.work"].calls == 0
    assert functions["app.work"].cumulative_time >= functions["app.leaf"].cumulative_time > 0
    assert [line.line for line in functions["app.leaf"].lines] == [3]


def test_threads_that_raise_no_event_have_their_time_and_later_threads_are_followed():
    source = (
        "import threading\n"
        "def rest(): resting.set(); threading.Event().wait()\n"
        "def run(target): (thread := threading.Thread(target=target)).start(); thread.join()\n"
        "resting = threading.Event()\n"
        "threading.Thread(target=rest, name='resting').start(); resting.wait()\n"
    )
    with program(source + OBEDIENT) as app, attached(app.pid):
        began = time.monotonic()
        ask(app, "run(lambda: steps(9))")
        time.sleep(0.05)
        elapsed = time.monotonic() - began
    assert recorded()["app.rest"].cumulative_time > 0.9 * elapsed
    assert recorded()["app.step"].calls == 9
    assert "app.rest" in verb("report", "out.prof", "--thread", "resting", "--keep-waiting")[0]


@pytest.mark.parametrize("runner", ["asyncio", "uvloop"])
def test_awaits_that_had_begun_have_their_wait_until_they_end(runner):
    pytest.importorskip(runner)
    source = f"""
        import asyncio, sys, {runner}
        async def query(): await asyncio.sleep(600)
        async def handle(): await asyncio.gather(query(), query())
        async def until_told(told): await told.wait()
        async def main():
            handler, told = asyncio.create_task(handle()), asyncio.Event()
            asyncio.get_running_loop().add_reader(0, lambda: input() + str(told.set()))
            asyncio.get_running_loop().call_later(0.01, lambda: print("ready", flush=True))
            await until_told(told)
            print("told", flush=True)
            await asyncio.sleep(600)
        {runner}.run(main())
    """
    with program(source, launcher=[sys.executable]) as app, attached(app.pid):
        ask(app, "go on")
        time.sleep(0.3)
    functions = recorded()
    assert functions["app.query"].calls == 0
    assert 0 < functions["app.until_told"].wait_time < functions["app.query"].wait_time - 0.25
    rows = json_rows("report", "out.prof", "--tree", "-s", "wait")
    chains = [(row["depth"], row["function"]) for row in rows]
    assert chains[chains.index((0, "app.handle")) + 1] == (1, "app.query")


def test_a_function_that_was_running_ends_when_it_returns():
    source = 'def first(): print("ready", flush=True); input()\nfirst()\n' + OBEDIENT
    with program(source) as app, attached(app.pid):
        assert ask(app, "") == "ready"
    assert [edge.caller.name for edge in recorded()["app.serve"].callers] == ["app.<module>"]
    assert recorded()["app.first"].cumulative_time > 0


WAITS = {
    "sleep": "time.sleep(600)",
    "sleep in C": "ctypes.CDLL(None).sleep(600)",
    "lock": "threading.Event().wait()",
    "accept": "server.accept()",
    "epoll": "select.epoll().poll()",
    "pause": "signal.pause()",
}


@pytest.mark.slow
@pytest.mark.parametrize("debugger", ["as installed", "none"])
@pytest.mark.parametrize("wait", WAITS)
def test_a_blocked_process_is_not_woken(wait, debugger):
    if debugger == "none" and platform.machine() != "x86_64":
        pytest.skip("only x86-64 can do without gdb")
    source = f"""
        import ctypes, select, signal, socket, threading, time
        server = socket.socket(socket.AF_UNIX); server.bind("socket"); server.listen()
        def blocked():
            print("ready", flush=True)
            {WAITS[wait]}
        blocked()
    """
    environment = os.environ | ({"PATH": ""} if debugger == "none" else {})
    with program(source) as app:
        with attached(app.pid, env=environment):
            pass
        wait_until_left(app.pid)
        assert app.poll() is None
    assert recorded()["app.blocked"].cumulative_time > 0


def test_a_killed_command_stops_the_recording():
    with program(OBEDIENT) as app:
        before = ask(app, HOOKS)
        with started("attach", app.pid) as command:
            assert "recording" in command.stderr.readline()
            assert threads_of(app.pid) > 1
            command.kill()
        wait_until_left(app.pid)
        assert ask(app, HOOKS) == before


def test_all_calls_are_kept_if_the_process_exits():
    with program(OBEDIENT) as app, attached(app.pid) as command:
        ask(app, "steps(321), sys.exit(7)")
        assert (app.wait(60), app.stderr.read()) == (7, "")
        command.wait(60)
    assert "has ended" in command.notes
    assert recorded()["app.step"].calls == 321


@pytest.mark.slow
def test_the_last_snapshot_is_kept_if_the_process_is_killed():
    with program(BUSY) as app, started("top", app.pid, "-o", "out.prof") as command:
        assert any("app.leaf" in line for line in command.stdout)
        app.kill()
        assert "ended abruptly" in command.communicate(timeout=60)[1]
    assert recorded()["app.leaf"].calls > 0


@pytest.mark.slow
def test_a_child_forked_meanwhile_is_not_left_recording():
    source = f"""import os, sys
def fork():
    if os.fork() == 0:
        print(len(os.listdir("/proc/self/task")), len(os.listdir("/proc/self/fd")), {HOOKS})
        sys.exit()
    return os.wait()[1]
"""
    with program(source + OBEDIENT) as app:
        before = ask(app, "fork()"), app.stdout.readline()
        with attached(app.pid):
            assert (ask(app, "fork()"), app.stdout.readline()) == before
            ask(app, "steps(3)")
    assert recorded()["app.step"].calls == 3


@pytest.mark.slow
def test_children_are_included_unless_left_out():
    source = "import os, time\ndef child(): print(flush=True); time.sleep(600)\n"
    with program(source + "os.wait() if os.fork() else child()") as app:
        with attached(app.pid) as command:
            assert "and 1 child process" in command.announcement
        assert "app.child" in recorded()
        with attached(app.pid, "--no-children"):
            pass
        assert "app.child" not in recorded()


@pytest.mark.slow
def test_no_finalizer_or_callback_of_the_collector_runs_on_our_thread():
    source = (
        "import _thread, gc\nseen = set()\ngc.set_threshold(1)\n"
        "gc.callbacks.append(lambda *_: seen.add(_thread.get_ident()))\n"
    )
    with program(source + OBEDIENT) as app:
        with attached(app.pid):
            ask(app, "steps(3), gc.collect()")
        assert ask(app, "gc.isenabled(), seen == {_thread.get_ident()}") == "(True, True)"


@pytest.mark.slow
def test_a_process_that_has_used_everycall_can_use_it_again():
    source = (
        "import everycall\n"
        "def count():\n"
        "    with everycall.Profile() as profile: steps(4)\n"
        "    return [each.callcount for each in profile.getstats() if each.code is step.__code__]\n"
    )
    with program(source + OBEDIENT, launcher=[sys.executable]) as app:
        assert ask(app, "count()") == "[4]"
        with attached(app.pid):
            ask(app, "steps(11)")
        assert recorded()["len"].calls == 11
        assert ask(app, "count()") == "[4]"


@pytest.mark.slow
@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
def test_root_attaches_to_another_users_process_with_one_copy_of_the_agent():
    with program("import os\nos.setgid(65534); os.setuid(65534)\n" + OBEDIENT) as app:
        for _ in range(2):
            with attached(app.pid):
                ask(app, "steps(6)")
            assert recorded()["app.step"].calls == 6
        lines = Path(f"/proc/{app.pid}/maps").read_text().splitlines()
        [copy] = {line.split()[5] for line in lines if "agent" in line}
        assert not Path(copy).parent.exists()


@pytest.mark.slow
def test_a_process_in_namespaces_of_its_own_that_cannot_see_everycall():
    unshare = "unshare --mount --pid --fork --mount-proc"
    if not shutil.which("unshare") or os.system(f"{unshare} true 2>/dev/null"):
        pytest.skip("cannot make namespaces")
    interpreter = Path(sys.executable).resolve()
    if interpreter.is_relative_to("/tmp"):
        pytest.skip("a /tmp of its own would hide the interpreter")
    hide = 'mount -t tmpfs none "$0" && mount -t tmpfs none /tmp && exec "$@"'
    package = Path(everycall.__file__).parent
    launcher = [*unshare.split(), "sh", "-c", hide, package, interpreter, "-ISc", OBEDIENT]
    with program("", launcher=launcher) as app:
        [pid] = descendants_of(app.pid)
        with attached(pid):
            ask(app, "steps(6)")
        assert [each.calls for name, each in recorded().items() if name.endswith("step")] == [6]
        assert ask(app, "__import__('os').listdir('/tmp')") == "[]"


@pytest.mark.slow
def test_signals_that_come_while_we_get_in_are_all_handled():
    source = "import os, signal\nsignal.signal(signal.SIGUSR1, lambda *_: os.write(1, b'got\\n'))\n"
    with program(source + BUSY) as app, started("attach", app.pid, "-d", "0.1") as command:
        while command.poll() is None:
            app.send_signal(signal.SIGUSR1)
            assert app.stdout.readline() == "got\n"
            time.sleep(0.002)
        assert command.returncode == 0, command.stderr.read()


@pytest.mark.slow
def test_a_hundred_attaches_do_not_grow_the_process():
    def size():
        wait_until_left(app.pid)
        wait_until(lambda: len(os.listdir(f"/proc/{app.pid}/fd")) == 3)
        lines = Path(f"/proc/{app.pid}/status").read_text().splitlines()
        [kilobytes] = (int(line.split()[1]) for line in lines if line.startswith("RssAnon"))
        # The interpreter's cache of attributes keeps some hundred names alive.
        clear = "_clear_internal_caches" if sys.version_info >= (3, 13) else "_clear_type_cache"
        return kilobytes, int(ask(app, f"sys.{clear}() or sys.getallocatedblocks()"))

    with program(OBEDIENT) as app:
        for number in range(110):
            if number == 10:
                kilobytes, blocks = size()
            with attached(app.pid):
                ask(app, "steps(100)")
            assert recorded()["app.step"].calls == 100
        later_kilobytes, later_blocks = size()
        assert later_kilobytes - kilobytes < 200
        assert later_blocks - blocks < 100


@pytest.mark.slow
def test_a_sleep_in_c_runs_its_full_length():
    source = "import ctypes, time\nprint(flush=True)\nbegan = time.monotonic()\n"
    source += "print(ctypes.CDLL(None).usleep(2_000_000), time.monotonic() - began >= 2); input()"
    with program(source) as app, attached(app.pid):
        assert app.stdout.readline() == "0 True\n"
