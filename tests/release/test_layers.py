"""The check of the layout finds each kind of violation, and nothing else."""

from support.commands import PROJECT, python, write

ALLOWED = {
    "core/base/text.h": "#include <stddef.h>\n/* PY_VERSION_HEX\n#include <Python.h> */",
    "core/classic/labels.h": '#include "base/text.h"',
    "core/classic/labels.c": '#include "classic/labels.h"',
    "cpython/compat.h": "#if PY_VERSION_HEX\n#include <internal/pycore_frame.h>\n#endif",
    "recorder/hooks/hooks.h": '#include "cpython/compat.h"\n#if HAVE_MONITORING\n#endif',
    "bindings/classic/labels.h": "#include <Python.h>",
    "everycall/__init__.py": "from everycall._io import files",
    "everycall/_io/__init__.py": "from . import files",
    "everycall/_cli/__init__.py": "from everycall import pstats",
    "everycall/pstats.py": "if __name__ == '__main__':\n    from everycall._cli import main",
    **{f"core/model/m{number}.{suffix}": "" for number in range(16) for suffix in "ch"},
}

# For each file: its text, and what the check says about it.
FORBIDDEN = {
    "core/base/a.c": ('\n#include "classic/labels.h"', ":2: core/base may not use core/classic"),
    "core/base/b.c": ('#include "../../cpython/compat.h"', ":1: core/base may not use cpython"),
    "core/base/c.c": ("#include <Python.h>", ":1: the core may not include Python.h"),
    "cpython/a.c": ('#include "recorder/hooks/hooks.h"', ":1: cpython may not use recorder"),
    "process/a.c": ("#if PY_MINOR_VERSION > 11", ":1: only cpython may use PY_MINOR_VERSION"),
    "process/b.c": ("# include <internal/a.h>", ":1: only cpython may include internal/a.h"),
    "everycall/_io/a.py": (
        "def late():\n    import everycall._cli.main",
        ":2: everycall/_io may not use everycall/_cli",
    ),
    "everycall/_io/b.py": (
        "from .. import pstats",
        ":1: everycall/_io may not use everycall/pstats.py",
    ),
    "everycall/_io/c.py": (
        "from everycall import Profile",
        ":1: everycall/_io may not use everycall/__init__.py",
    ),
    "extras/a.c": ("", ": is in no layer; give it a place in tools/check_layers.py"),
}


def check(files):
    for name, text in files.items():
        write(f"src/{name}", text)
    result = python(PROJECT / "tools" / "check_layers.py", "src")
    assert result.stderr == ""
    return result.returncode, sorted(result.stdout.splitlines())


def test_a_layout_that_keeps_the_rules_passes(here):
    assert check(ALLOWED) == (0, [])


def test_each_violation_is_named(here):
    files = {name: text for name, (text, _) in FORBIDDEN.items()}
    expected = [f"src/{name}{message}" for name, (_, message) in FORBIDDEN.items()]
    assert check(ALLOWED | files) == (1, sorted(expected))


def test_a_crowded_folder_is_named(here):
    crowded = ALLOWED | {"core/model/one_more.h": ""}
    assert check(crowded) == (1, ["src/core/model: has 17 modules; split it by job"])
