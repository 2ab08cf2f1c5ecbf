"""Checks wheels as a user gets them: python tests/release/check_wheel.py (WHEEL ... | --installed)

A Linux wheel's symbols are checked against its C library. A wheel that fits this Python is also
installed, with no compiler to be found, and profiles a program. --installed only profiles it.
"""

import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from pathlib import Path

PROGRAM = """\
import time

def work():
    for _ in range(30):
        len("")
        time.sleep(0.01)

work()
"""
READER = """
import importlib, importlib.resources, pkgutil
import everycall, everycall._native
from everycall._native import files, model

for module in pkgutil.iter_modules(everycall._native.__path__, "everycall._native."):
    importlib.import_module(module.name)
assert (importlib.resources.files(everycall) / "py.typed").is_file()
work = everycall.load("app.prof")["app.work"]
assert {edge.callee.name: edge.calls for edge in work.callees} == {"len": 30, "time.sleep": 30}
with open("app.prof", "rb") as file:
    facts = dict(model.facts(files.decode(file.read(), "app.prof", True)))
print(facts["builtins"], 6 in [row.line for row in work.lines])
"""
MUSL_LOADER = Path(f"/lib/ld-musl-{platform.machine()}.so.1")


def output(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, (command, result.stdout, result.stderr)
    return result.stdout


def profile_a_program(python, folder):
    """`python` is that of a virtual environment, where nothing else is on PATH."""
    options = {"cwd": folder, "env": {**os.environ, "PATH": str(python.parent)}}
    (folder / "app.py").write_text(PROGRAM)
    everycall = shutil.which("everycall", path=python.parent)
    output(everycall, "run", "app.py", **options)
    output(everycall, "view", "--no-open", "app.prof", **options)
    builtins, has_lines = output(python, "-c", READER, **options).split()
    if sys.platform == "linux":
        assert has_lines == "True", "the profile has no lines"
        if not sysconfig.get_config_var("Py_GIL_DISABLED"):
            assert builtins == "thunks" or sys.version_info < (3, 11, 4), builtins
    return f"profiles a program, with {builtins} and {'' if has_lines == 'True' else 'no '}lines"


def install_and_profile(wheel, folder):
    output(sys.executable, "-m", "venv", "--without-pip", folder / "venv")
    python = folder / "venv" / "bin" / "python"
    install = ["-m", "pip", "--python", python, "install", "--no-index", "--no-compile", wheel]
    output(sys.executable, *install, env={**os.environ, "PATH": str(python.parent)})
    return "installs, and " + profile_a_program(python, folder)


def is_pythons(symbol):
    return symbol.lstrip("_").startswith("Py")


def check_glibc_module(path):
    """auditwheel judges versions, but a function that glibc 2.17 lacks is linked without one."""
    imports = re.findall(r"(?m)^\s+U (\S+)", output("nm", "--dynamic", path))
    assert any(map(is_pythons, imports)), path.name
    unknown = [name for name in imports if "@GLIBC_" not in name and not is_pythons(name)]
    assert not unknown, (path.name, unknown)


def check_musl_module(path):
    result = subprocess.run([MUSL_LOADER, "--list", path], capture_output=True, text=True)
    missing = re.findall(r"(?m): (\w+): symbol not found$", result.stderr)
    assert len(missing) == result.stderr.count("\n") > 0, result.stderr
    assert all(map(is_pythons, missing)), (path.name, missing)
    # musl refuses the initial-exec model of thread-local variables in a library loaded late.
    assert not re.search("_TPOFF|_TPREL", output("readelf", "-rW", path)), path.name


def check(wheel, folder):
    from packaging import tags, utils

    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "unpacked")
    modules = list(folder.rglob("*.so"))
    is_musl = "musllinux" in wheel.name
    assert modules
    assert all(path.name.endswith("-musl.so" if is_musl else "-gnu.so") for path in modules)
    for path in modules:
        (check_musl_module if is_musl else check_glibc_module)(path)
    if utils.parse_wheel_filename(wheel.name)[3].isdisjoint(tags.sys_tags()):
        return "its symbols resolve; not run, since it does not fit this Python"
    return "its symbols resolve; it " + install_and_profile(wheel.resolve(), folder)


if __name__ == "__main__":
    if not sys.argv[1:]:
        sys.exit(__doc__)
    for word in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as name:
            if word == "--installed":
                print("everycall", profile_a_program(Path(sys.executable), Path(name)))
            else:
                print(f"{Path(word).name}: {check(Path(word), Path(name))}")
