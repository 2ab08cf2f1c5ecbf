"""What only Windows has. tools/test_windows.sh runs these under Wine."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

import everycall
from support.commands import profile_program, python, refusal, started, verb, write

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")

TOOL = "def work(): pass\nwork()\n"
ENDED_BY_CONSOLE = 0xC000013A
# The console delivers an event by starting a thread in this function.
SENDS_EVENTS = """
    import ctypes, os, signal, time
    def send(event):
        routine = ctypes.cast(ctypes.WinDLL("kernelbase").CtrlRoutine, ctypes.c_void_p)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
        ctypes.windll.kernel32.CreateThread(None, None, routine, ctypes.c_void_p(event), 0, None)
    def work(): pass
    work()
"""


def outcome(name="work"):
    graph = everycall.load("app.prof")
    return (graph[name].calls if name in graph else 0), graph.warnings


def test_each_way_to_start_a_child_leads_into_one_profile(here):
    write("tool.py", TOOL)
    profile_program("""
        import os, subprocess, sys
        command = [sys.executable, "tool.py"]
        subprocess.run(command, check=True)
        subprocess.run(command, env={**os.environ, "PythonPath": "elsewhere"}, check=True)
        subprocess.run(subprocess.list2cmdline(command), shell=True, check=True)
        os.system(subprocess.list2cmdline(command))
        os.spawnv(os.P_WAIT, sys.executable, ["python", "tool.py"])
    """)
    assert outcome() == (5, ())
    assert [path.name for path in here.glob("*.prof")] == ["app.prof"]


def test_a_pool_that_ends_its_workers_loses_no_call(here):
    profile_program(
        """
        import multiprocessing
        def work(number): pass
        if __name__ == "__main__":
            with multiprocessing.Pool(2) as pool:
                pool.map(work, range(50))
    """,
        "--no-lines",
    )
    assert outcome() == (50, ())


def test_snapshots_come_while_the_program_runs(here):
    source = TOOL + "import os, time\nwhile not os.path.exists('app.prof'): time.sleep(0.05)\n"
    source += "import ctypes; ctypes.windll.kernel32.TerminateProcess(ctypes.c_void_p(-1), 9)"
    write("app.py", source)
    result = python("-m", "everycall", "-o", "app.prof", "--snapshot-every", "0.5", "app.py")
    assert (result.returncode, outcome()) == (9, (1, ()))


@pytest.mark.parametrize("ending", ["child.terminate()", "os.kill(child.pid, 7)"])
def test_a_child_that_is_ended_keeps_its_calls_and_the_status_it_is_given(here, ending):
    write("tool.py", TOOL + "import os; print(os.getpid(), flush=True)\ninput()")
    result = profile_program(f"""
        import os, subprocess, sys
        with subprocess.Popen([sys._base_executable, "tool.py"], stdin=-1, stdout=-1) as child:
            child.stdout.readline()
            {ending}
            print(child.wait())
    """)
    assert (outcome(), int(result.stdout)) == ((1, ()), 7 if "7" in ending else 1)


def test_a_child_behind_a_launcher_keeps_its_calls(here):
    """It makes the environment by hand, since Wine lacks a function that venv needs."""
    write("other/pyvenv.cfg", f"home = {sys.base_prefix}")
    launchers = Path(sys.base_prefix, "Lib", "venv", "scripts", "nt")
    launcher = next(filter(Path.exists, [launchers / "venvlauncher.exe", launchers / "python.exe"]))
    Path(write("other/Scripts/python.exe", "")).write_bytes(launcher.read_bytes())
    write("tool.py", TOOL + "print(flush=True)\ninput()")
    profile_program("""
        import subprocess
        command = ["other/Scripts/python.exe", "tool.py"]
        with subprocess.Popen(command, stdin=-1, stdout=-1) as child:
            child.stdout.readline()
            child.kill()
    """)
    assert outcome()[0] == 1


def test_ctrl_c_saves_and_reports(here):
    source = SENDS_EVENTS + "    send(signal.CTRL_C_EVENT); time.sleep(600)"
    result = profile_program(source, status=ENDED_BY_CONSOLE)
    assert "KeyboardInterrupt" in result.stderr
    assert "saved app.prof" in result.stderr
    assert outcome() == (1, ())


@pytest.mark.parametrize("event", [1, 2], ids=["Ctrl-Break", "window closed"])
def test_an_event_that_ends_the_process_saves_first(here, event):
    source = SENDS_EVENTS + f"    send({event}); time.sleep(600)"
    assert "saved app.prof" in profile_program(source, status=ENDED_BY_CONSOLE).stderr
    assert outcome() == (1, ())


def test_the_programs_own_handler_for_ctrl_break_runs(here):
    source = f"""{SENDS_EVENTS}
    signal.signal(signal.SIGBREAK, lambda *unused: exit(5))
    send(signal.CTRL_BREAK_EVENT)
    while True: time.sleep(0.01)"""
    profile_program(source, status=5)


def test_ctrl_break_can_ask_for_a_snapshot(here):
    source = f"""{SENDS_EVENTS}
    send(signal.CTRL_BREAK_EVENT)
    while not os.path.exists("app.prof"): time.sleep(0.01)
    work()"""
    result = profile_program(source, "--snapshot-signal", "BREAK")
    assert "saved a snapshot in app.prof" in result.stderr
    assert outcome() == (2, ())
    assert "takes only BREAK" in refusal("run", "--snapshot-signal", "USR1", "app.py")


def test_ctrl_c_in_c_code_that_keeps_the_gil_gets_one_line(here):
    source = f"""{SENDS_EVENTS}
    stuck = ctypes.PyDLL("kernel32")
    routine = ctypes.cast(ctypes.WinDLL("kernelbase").CtrlRoutine, ctypes.c_void_p)
    stuck.SetConsoleCtrlHandler(None, False)
    signal.signal(signal.SIGINT, lambda *unused: None)
    stuck.CreateThread(None, None, routine, None, 0, None), stuck.Sleep(600_000)"""
    with started("run", write("app.py", source)) as process:
        assert "nothing can be saved until that returns" in process.stderr.readline()


def test_a_file_is_one_file_however_its_path_is_spelled(here):
    write("Long Folder/Tool.py", TOOL)
    profile_program(r"""
        import os, runpy
        path = os.path.abspath("Long Folder/Tool.py")
        for spelling in path, path.lower(), path.upper(), path.replace("\\", "/"), path[2:]:
            runpy.run_path(spelling)
    """)
    assert outcome("Tool.work") == (5, ())


def test_lines_are_sampled_and_shown_with_their_source(here):
    profile_program("""
        import time
        def nap():
            time.sleep(0.3)  # the slow line
        nap()
    """)
    assert "# the slow line" in verb("report", "app.prof", "--lines")[0]


def spin(seconds):
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        sum(range(10_000))


def nap():
    time.sleep(0.3)


def test_the_cpu_clock_tells_work_from_sleep(here):
    with everycall.Profile(clock="cpu", lines=True) as profiler:
        nap(), spin(0.3), nap()
    profiler.dump_stats("app.prof")
    graph = everycall.load("app.prof")
    assert graph["nap"].cumulative_time < 0.05 < 0.2 < graph["spin"].cumulative_time < 0.4
    assert graph["spin"].lines


def test_blocked_time_is_right_or_missing(here):
    with everycall.Profile() as profiler:
        nap()
    profiler.dump_stats("app.prof")
    sleep = everycall.load("app.prof")["time.sleep"]
    assert sleep.blocked_time is None or sleep.blocked_time > 0.99 * sleep.self_time


@pytest.mark.parametrize("encoding", ["cp1252", "cp437"])
def test_a_report_in_an_old_encoding(here, encoding):
    write("app.py", "import time\ndef 遅い(): time.sleep(0.2)\n遅い()")
    command = [sys.executable, "-m", "everycall", "run", "-o", "é遅.prof", "-s", "time", "app.py"]
    environment = {**os.environ, "PYTHONIOENCODING": encoding}
    result = subprocess.run(command, env=environment, capture_output=True, check=True)
    assert r"saved é\u9045.prof" in result.stderr.decode(encoding)
    assert r"\u9045\u3044" in result.stdout.decode(encoding)
    assert everycall.load("é遅.prof")["遅い"].calls == 1


def test_a_console_shows_any_letter(here):
    write("app.py", "pass")
    source = """
        import ctypes, msvcrt, os, subprocess, sys
        screen = os.open("CONOUT$", os.O_RDWR)
        subprocess.run([sys.executable, "-m", "everycall", "run", "-o", "éж.prof", "app.py"],
                       stdout=screen, stderr=screen)
        text, count = ctypes.create_unicode_buffer(2000), ctypes.c_ulong()
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(screen))
        read = ctypes.windll.kernel32.ReadConsoleOutputCharacterW
        read(handle, text, 1999, 0, ctypes.byref(count))
        print(ascii(text.value))
    """
    result = python(write("look.py", source), creationflags=subprocess.CREATE_NO_WINDOW)
    assert r"saved \xe9\u0436.prof" in result.stdout, result.stderr
