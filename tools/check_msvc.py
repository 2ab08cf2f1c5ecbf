"""Checks that the C of the Windows build stays within what MSVC accepts, as far as clang can tell.

    python tools/check_msvc.py MESON_BUILD_FOLDER

The system's headers are mingw-w64's, and are read first. From then on the compiler claims to be
MSVC, so our code and Python's headers take its branches, and any extension of GNU C is an error.
"""

import json
import shlex
import subprocess
import sys
from pathlib import Path

HEADERS = """assert ctype errno fcntl float inttypes io limits locale math process signal stdarg
    stdbool stddef stdint stdio stdlib string sys/stat sys/types time wchar"""
HEADERS_OF_SYSTEM_CODE = "intrin windows tlhelp32"
DISGUISE = """
#undef __GNUC__
#undef __clang__
#undef __MINGW32__
#define _MSC_VER 1930
#define __INTRIN_H
#undef __forceinline
#undef far
#undef near
#define __STDC_NO_ATOMICS__ 1
#pragma GCC poison _Atomic __int128 __builtin_expect __builtin_frame_address
"""
FLAGS = """--target=x86_64-w64-mingw32 -fsyntax-only -std=c11 -fms-extensions -pedantic -Werror
    -Wvla -Wpointer-arith -Wgnu -Wno-language-extension-token -Wno-format -Wno-macro-redefined"""


def main() -> int:
    build = Path(sys.argv[1]).resolve()
    preludes = {"plain": HEADERS, "system": f"{HEADERS} {HEADERS_OF_SYSTEM_CODE}"}
    for name, headers in preludes.items():
        includes = "".join(f"#include <{header}.h>\n" for header in headers.split())
        (build / f"{name}.h").write_text(f"#define WIN32_LEAN_AND_MEAN\n{includes}{DISGUISE}")
    failed = False
    for entry in json.loads((build / "compile_commands.json").read_text()):
        options = [
            word.replace("-I", "-isystem", 1) if word.endswith("python/include") else word
            for word in shlex.split(entry["command"])
            if word.startswith(("-I", "-D"))
        ]
        prelude = "plain.h" if "/src/core/" in entry["file"] else "system.h"
        command = ["clang", *FLAGS.split(), *options, "-include", prelude, entry["file"]]
        failed |= subprocess.run(command, cwd=build, check=False).returncode != 0
    return failed


if __name__ == "__main__":
    sys.exit(main())
