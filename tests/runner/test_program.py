"""The program cannot tell that it runs under everycall."""

import json
import os
import py_compile
import signal
import sys
import zipapp

import pytest

import everycall
from support.commands import profile_program, python, write

SELF_PORTRAIT = """
import json, pickle, sys, traceback, __main__

class Point: pass

print(json.dumps([
    sys.argv, sys.path, __file__, __name__, __package__, __spec__ and __spec__.name,
    type(__loader__).__name__, sorted(globals()), __main__.Point is Point,
    type(pickle.loads(pickle.dumps(Point()))) is Point, sys.orig_argv[1:],
    [frame.name for frame in traceback.extract_stack()],
]))
"""


@pytest.mark.parametrize(
    "command", [["-o", "out.prof"], ["run", "-o", "out.prof"]], ids=["classic", "run"]
)
@pytest.mark.parametrize(
    "target", ["app/__main__.py", "./link.py", "-m app", "-m app.tool", "app", "app.pyz", "app.pyc"]
)
def test_it_sees_what_it_would_under_plain_python(here, command, target):
    for name in "__main__", "tool":
        write(f"app/{name}.py", SELF_PORTRAIT)
    os.symlink("app/tool.py", "link.py")
    zipapp.create_archive("app", "app.pyz")
    py_compile.compile("app/tool.py", "compiled.pyc")
    words = [*target.replace("app.pyc", "compiled.pyc").split(), "-o", "--help", "a b"]
    ours = python("-m", "everycall", *command, *words)
    assert json.loads(ours.stdout) == json.loads(python(*words).stdout)
    assert everycall.load("out.prof")["Point"].calls == 1


@pytest.mark.parametrize(
    "ending",
    ["pass", "sys.exit(3)", "sys.exit('why')", "raise ValueError('bad')", "raise KeyboardInterrupt",
     "os.kill(os.getpid(), signal.SIGINT); time.sleep(60)", "os._exit(7)",
     "os.kill(os.getpid(), signal.SIGTERM); time.sleep(60)",
     "os.execv(sys.executable, [sys.executable, '-c', 'exit(4)'])",
     "sys.stdout.close(); sys.stderr.close()"],
)  # fmt: skip
def test_every_ending_keeps_its_status_and_leaves_the_profile(here, ending):
    # A background job inherits an ignored SIGINT.
    start = "import os, signal, sys, time; signal.signal(signal.SIGINT, signal.default_int_handler)"
    write("app.py", f"{start}\ndef work(): os.chdir('/')\nwork()\n{ending}\n")
    plain, ours = python("app.py"), python("-m", "everycall", "-o", "out.prof", "app.py")
    assert ours.returncode == plain.returncode
    assert "SIGINT" in ending or ours.stderr == plain.stderr
    assert everycall.load("out.prof")["work"].calls == 1


def test_a_syntax_error_reads_as_usual(here):
    write("app.py", "def broken(:\n")
    plain, ours = python("app.py"), python("-m", "everycall", "-o", "out.prof", "app.py")
    assert (ours.returncode, ours.stderr) == (plain.returncode, plain.stderr)


def test_atexit_functions_and_late_threads_are_recorded(here):
    profile_program("""
        import atexit, threading
        def last(): pass
        def late():
            threading.main_thread().join()
            last()
        atexit.register(last)
        threading.Thread(target=late).start()
    """)
    assert everycall.load("app.prof")["last"].calls == 2


def test_the_program_pays_for_its_own_imports(here):
    write("app.py", "import sys; print(*sys.modules)")
    plain = set(python("-m", "app").stdout.split())
    ours = set(python("-m", "everycall", "run", "app.py").stdout.split())
    extra = {name for name in ours - plain if not name.startswith("everycall")}
    assert extra <= set(sys.builtin_module_names) | {"_posixsubprocess"}


def test_nothing_of_the_launcher_is_in_the_profile(here):
    profile_program("def f(): pass\nf()\n")
    assert {each.name for each in everycall.load("app.prof")} == {"app.<module>", "app.f"}


def test_files_named_like_standard_modules_do_not_break_the_report(here):
    for name in "re", "enum", "typing", "warnings":
        write(f"program/{name}.py", "raise SystemExit('the wrong module')")
    write("program/app.py", "len('')")
    assert "function calls" in python("-m", "everycall", "program/app.py").stdout


def test_its_own_signal_handler_keeps_working(here):
    result = profile_program(
        """
        import os, signal
        def handler(*arguments): print("handled")
        print(signal.signal(signal.SIGTERM, handler) is signal.SIG_DFL)
        os.kill(os.getpid(), signal.SIGTERM)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        print("goes on", flush=True)
        os.kill(os.getpid(), signal.SIGTERM)
        print("too far")
    """,
        status=-signal.SIGTERM,
    )
    assert result.stdout.split("\n") == ["True", "handled", "goes on", ""]
    assert everycall.load("app.prof")["handler"].calls == 1
