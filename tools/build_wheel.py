"""Builds a Linux wheel for the Python that runs this, with Zig's C compiler and headers.

python tools/build_wheel.py (manylinux | musllinux) BUILD_FOLDER WHEEL_FOLDER

It needs the packages of requirements/wheels.txt, and for musllinux musl's loader. auditwheel gives
the wheel its tag, and refuses one that asks more of the system than the tag allows.
"""

import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
MACHINE = platform.machine()
# Zig's name for the target, and auditwheel's. On a glibc machine, it knows musl only by detection.
TARGETS = {
    "manylinux": (f"{MACHINE}-linux-gnu.2.17", f"manylinux_2_17_{MACHINE}"),
    "musllinux": (f"{MACHINE}-linux-musl", "auto"),
}


def run_module(*words: str | Path, **variables: str) -> None:
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    environment = {**os.environ, "PATH": path, **variables}
    subprocess.run([sys.executable, "-m", *words], env=environment, check=True)


def zig_variables(target: str) -> dict[str, str]:
    """Without -dynamic, Zig would compile all of musl for meson's trial programs."""
    zig = shlex.quote(str(Path(sysconfig.get_path("platlib"), "ziglang", "zig")))
    return {"CC": f"{zig} cc -target {target}", "AR": f"{zig} ar", "LDFLAGS": "-s -dynamic"}


def musl_variables(folder: Path) -> dict[str, str]:
    """Describes this Python as its twin on musl, which looks for extensions by another name."""
    settings = dict(sysconfig.get_config_vars())
    for name in ("EXT_SUFFIX", "SOABI"):
        settings[name] = settings[name].replace("-linux-gnu", "-linux-musl")
    (folder / "musl_settings.py").write_text(f"build_time_vars = {settings!r}\n")
    return {"_PYTHON_SYSCONFIGDATA_NAME": "musl_settings", "PYTHONPATH": str(folder)}


def rename_musl(wheel: Path, folder: Path) -> None:
    """Zig links to musl as libc.so. Its loader takes either name, but the tag demands Alpine's."""
    shutil.rmtree(folder, ignore_errors=True)
    run_module("wheel", "unpack", "--dest", folder, wheel)
    (content,) = folder.iterdir()
    patchelf = Path(sysconfig.get_path("scripts"), "patchelf")
    names = ["libc.so", f"libc.musl-{MACHINE}.so.1"]
    subprocess.run([patchelf, "--replace-needed", *names, *content.rglob("*.so")], check=True)
    run_module("wheel", "pack", "--dest-dir", wheel.parent, content)


def main(kind: str, build_folder: str, wheel_folder: str) -> None:
    target, tag = TARGETS[kind]
    if kind == "musllinux" and not Path(f"/lib/ld-musl-{MACHINE}.so.1").exists():
        sys.exit("A musllinux wheel needs musl's loader, which is Debian's package musl.")
    folder = Path(build_folder).resolve()
    untagged = folder / "untagged"
    shutil.rmtree(untagged, ignore_errors=True)
    untagged.mkdir(parents=True)
    variables = zig_variables(target) | (musl_variables(folder) if kind == "musllinux" else {})
    options = ["--quiet", "--wheel", "--no-isolation", f"-Cbuild-dir={folder / 'meson'}"]
    run_module("build", *options, "--outdir", untagged, PROJECT, **variables)
    (wheel,) = untagged.iterdir()
    if kind == "musllinux":
        rename_musl(wheel, folder / "unpacked")
    run_module("auditwheel", "repair", "--plat", tag, "--only-plat", "-w", wheel_folder, wheel)


if __name__ == "__main__":
    if len(sys.argv) != 4 or sys.argv[1] not in TARGETS:
        sys.exit(__doc__)
    main(*sys.argv[1:])
